package dev.trieway.control.netlink;

import dev.trieway.fib.Family;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/**
 * The messages of nftables, which iptables-nft uses too.
 *
 * <pre>
 * nfgenmsg  | family | version | resource:16 |
 * </pre>
 */
public final class Nftables {
  /** NFNLGRP_NFTABLES. */
  public static final int NOTIFICATION_GROUP = 7;

  static final int HEADER_BYTES = 4;

  private static final int SUBSYSTEM = 10 << 8;
  private static final int GET_TABLE = 1;
  private static final int GET_CHAIN = 4;
  private static final int GET_RULE = 7;
  private static final int NEW_SET = 9;
  private static final int GET_SET = 10;
  private static final int DELETE_SET = 11;
  private static final int NEW_ELEMENTS = 12;
  private static final int GET_ELEMENTS = 13;
  private static final int DELETE_ELEMENTS = 14;
  private static final int NEW_GENERATION = 15;
  private static final int GET_GENERATION = 16;
  private static final int DESTROY_SET = 29;
  private static final int DESTROY_ELEMENTS = 30;

  private static final int TABLE = 1;

  /** A table's family and name. */
  public record TableName(int family, String name) {
    private static final int INET = 1;
    private static final int NETDEV = 5;

    /** {@return whether its chains can see packets of a family that Linux routes} */
    public boolean sees(Family ip) {
      return family == INET || family == NETDEV || family == AddressFamily.of(ip);
    }

    public boolean isNetdev() {
      return family == NETDEV;
    }

    @Override
    public String toString() {
      return (family == INET
              ? "inet "
              : isNetdev() ? "netdev " : family == AddressFamily.INET ? "ip " : "ip6 ")
          + name;
    }
  }

  /** The name of a chain or a set. */
  public record Name(TableName table, String name) {
    @Override
    public String toString() {
      return table + " " + name;
    }
  }

  /**
   * An {@code owned} table is deleted, without a notification, when the process that made it ends.
   */
  public record Table(TableName name, boolean dormant, boolean owned) {}

  /**
   * A chain.
   *
   * @param hook the number of its hook, or -1
   * @param devices the interfaces of an ingress or egress chain. A name that ends in a star is a
   *     prefix.
   */
  public record Chain(
      Name name, int hook, int priority, List<String> devices, boolean nat, boolean drops) {
    /** {@return whether it is attached to this interface} */
    public boolean isOn(String device) {
      return devices.stream()
          .anyMatch(own ->
              own.endsWith("*") ? device.startsWith(own.replace("*", "")) : own.equals(device));
    }
  }

  public record Rule(Name chain, long handle, String comment, List<Expression> expressions) {}

  /** One instruction of a rule, with the attributes that its kind has in nf_tables.h. */
  public record Expression(String kind, AttributeMap fields) {}

  /** A verdict's NF_ or NFT_ number, and the chain of a jump or a goto. */
  public record Verdict(int code, String chain) {
    public static final int DROP = 0;
    public static final int ACCEPT = 1;
    public static final int CONTINUE = -1;
    public static final int JUMP = -3;
    public static final int GOTO = -4;
    public static final int RETURN = -5;

    /** {@return the verdict in an NFTA_DATA, or null if that holds a value} */
    public static @Nullable Verdict of(AttributeMap data) {
      AttributeMap verdict = data.nested(2);
      return data.has(2) ? new Verdict(verdict.number(1), verdict.text(2)) : null;
    }
  }

  /**
   * A set or a map. With {@code hasSideEffects}, a successful lookup does more, such as counting.
   */
  public record NftSet(Name name, int flags, int keyBytes, boolean hasSideEffects) {
    public boolean isAnonymous() {
      return (flags & 0x1) != 0;
    }

    public boolean hasIntervals() {
      return (flags & 0x4) != 0;
    }

    public boolean isConcatenated() {
      return (flags & 0x80) != 0;
    }

    public boolean expires() {
      return (flags & 0x10) != 0;
    }
  }

  /**
   * An element, as the kernel keeps it.
   *
   * @param key empty in the catch-all element
   * @param lastKey empty unless it is a range of concatenated keys
   * @param endsInterval whether the key is the first that follows an interval
   * @param lifeMs how long it has left, or 0 for ever
   */
  @SuppressWarnings("ArrayRecordComponent")
  public record Element(
      byte[] key,
      byte[] lastKey,
      boolean endsInterval,
      @Nullable Verdict verdict,
      boolean hasSideEffects,
      long lifeMs) {}

  /** A decoded notification. */
  public sealed interface Notification {}

  public record ElementsChanged(Name set, List<Element> elements, boolean added)
      implements Notification {}

  /** A set has come or gone. */
  public record SetChanged(Name set) implements Notification {}

  /** Anything else has changed in a table. */
  public record TableChanged(TableName table) implements Notification {}

  /** The last notification of a transaction. */
  public record Committed(int generation) implements Notification {}

  private Nftables() {}

  public static List<Table> tables(NetlinkSocket netfilter) throws IOException {
    return list(
        netfilter,
        GET_TABLE,
        (name, fields) ->
            new Table(name, (fields.number(2) & 1) != 0, (fields.number(2) & 2) != 0));
  }

  public static List<Chain> chains(NetlinkSocket netfilter) throws IOException {
    return list(netfilter, GET_CHAIN, Nftables::chain);
  }

  /** {@return every rule} Those of a chain are in their order. */
  public static List<Rule> rules(NetlinkSocket netfilter) throws IOException {
    return list(netfilter, GET_RULE, Nftables::rule);
  }

  public static List<NftSet> sets(NetlinkSocket netfilter) throws IOException {
    return list(
        netfilter,
        GET_SET,
        (table, fields) ->
            new NftSet(
                new Name(table, fields.text(2)),
                fields.number(3),
                fields.number(5),
                fields.has(17) || fields.has(18)));
  }

  public static List<Element> elements(NetlinkSocket netfilter, Name set) throws IOException {
    List<Element> all = new ArrayList<>();
    netfilter.dump(
        "the set " + set,
        out -> {
          out.begin(SUBSYSTEM | GET_ELEMENTS, 0).i32(set.table.family);
          out.attribute(TABLE, set.table.name).attribute(2, set.name).end();
        },
        message -> all.addAll(elements(AttributeMap.of(message, HEADER_BYTES))));
    return all;
  }

  /** {@return a number that each transaction raises} */
  public static int generation(NetlinkSocket netfilter) throws IOException {
    try {
      return netfilter.ask(
          "ask about the firewall",
          out -> out.begin(SUBSYSTEM | GET_GENERATION, 0).i32(0).end(),
          message -> AttributeMap.of(message, HEADER_BYTES).number(1));
    } catch (LinuxException e) {
      return unlessAbsent(e, 0);
    }
  }

  public static Notification decodeNotification(Message message) {
    AttributeMap fields = AttributeMap.of(message, HEADER_BYTES);
    int type = message.type() & 0xFF;
    if (type == NEW_GENERATION) {
      return new Committed(fields.number(1));
    }
    TableName table = new TableName(message.u8(0), fields.text(TABLE));
    return switch (type) {
      case NEW_ELEMENTS, DELETE_ELEMENTS, DESTROY_ELEMENTS ->
          new ElementsChanged(
              new Name(table, fields.text(2)), elements(fields), type == NEW_ELEMENTS);
      case NEW_SET, DELETE_SET, DESTROY_SET -> new SetChanged(new Name(table, fields.text(2)));
      default -> new TableChanged(table);
    };
  }

  /**
   * A transaction that interrupts the dump is ignored here, since its notifications cause another
   * dump.
   */
  private static <T> List<T> list(
      NetlinkSocket netfilter, int type, BiFunction<TableName, AttributeMap, T> decoder)
      throws IOException {
    List<T> all = new ArrayList<>();
    try {
      netfilter.dump(
          "the firewall",
          out -> out.begin(SUBSYSTEM | type, 0).i32(0).end(),
          message -> {
            AttributeMap fields = AttributeMap.of(message, HEADER_BYTES);
            all.add(decoder.apply(new TableName(message.u8(0), fields.text(TABLE)), fields));
          });
      return all;
    } catch (LinuxException e) {
      return unlessAbsent(e, List.of());
    }
  }

  /** A kernel without nftables refuses its messages as invalid. */
  private static <T> T unlessAbsent(LinuxException refusal, T nothing) throws LinuxException {
    if (refusal.errno() != Errno.EINVAL) {
      throw refusal;
    }
    return nothing;
  }

  private static Chain chain(TableName table, AttributeMap fields) {
    AttributeMap hook = fields.nested(4);
    List<String> devices =
        hook.nested(4).each(device -> device.text() + (device.type() == 1 ? "" : "*"));
    if (hook.has(3)) {
      devices.add(hook.text(3));
    }
    return new Chain(
        new Name(table, fields.text(3)),
        hook.has(1) ? hook.number(1) : -1,
        hook.number(2),
        devices,
        fields.text(7).equals("nat"),
        fields.has(5) && fields.number(5) == Verdict.DROP);
  }

  /** A rule's user data is a run of type, length and value. Type 0 is the comment. */
  private static Rule rule(TableName table, AttributeMap fields) {
    byte[] user = fields.bytes(7);
    int length =
        user.length > 2 && user[0] == 0
            ? Math.min(Byte.toUnsignedInt(user[1]), user.length - 2)
            : 0;
    return new Rule(
        new Name(table, fields.text(2)),
        fields.big(3),
        length == 0 ? "" : new String(user, 2, length - 1, StandardCharsets.UTF_8),
        fields.list(4).stream().map(each -> new Expression(each.text(1), each.nested(2))).toList());
  }

  private static List<Element> elements(AttributeMap list) {
    return list.list(3).stream()
        .map(each ->
            new Element(
                each.nested(1).bytes(1),
                each.nested(10).bytes(1),
                (each.number(3) & 1) != 0,
                Verdict.of(each.nested(2)),
                each.has(7) || each.has(11),
                each.has(5) ? Math.max(1, each.big(5)) : 0))
        .toList();
  }
}
