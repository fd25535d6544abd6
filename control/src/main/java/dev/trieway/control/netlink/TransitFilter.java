package dev.trieway.control.netlink;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.function.Consumer;

/**
 * The nftables tables for an interface on which Linux also receives the transit packets. The first
 * drops those with IPv4 or hop-by-hop options, since Linux parses these before routing and would
 * send a second ICMP error for a bad one. The second stops Linux from forwarding a duplicate, if
 * something turns forwarding on and puts a routing rule before ours. Both belong to the socket that
 * adds them, and are deleted when it closes.
 *
 * <pre>
 * table netdev trieway-NAME {
 *   flags owner
 *   chain transit {
 *     type filter hook ingress device NAME priority 0
 *     meta protocol ip  &#64;nh,0,8 != 0x45 fib daddr type != { local, broadcast, anycast, multicast } drop
 *     meta protocol ip6 &#64;nh,48,8 == 0   fib daddr type != { local, broadcast, anycast, multicast } drop
 *   }
 * }
 * table inet trieway-NAME {
 *   flags owner
 *   chain transit { type filter hook forward priority 0; iifname NAME drop; }
 * }
 * </pre>
 */
public record TransitFilter(String device) {
  /** The prefix of the tables' names. The interface's name follows. */
  public static final String TABLE_PREFIX = "trieway-";

  private static final int BATCH_BEGIN = 16;
  private static final int BATCH_END = 17;
  private static final int NFTABLES = 10;
  private static final int NEW_TABLE = 0;
  private static final int NEW_CHAIN = 3;
  private static final int NEW_RULE = 6;
  private static final int FAMILY_NETDEV = 5;
  private static final String CHAIN = "transit";
  private static final int FAMILY_INET = 1;
  private static final int HOOK_FORWARD = 2;
  private static final int META_INPUT_NAME = 6;

  private static final int TABLE_FLAG_OWNER = 2;
  private static final int HOOK_INGRESS = 0;
  private static final int VERDICT_REGISTER = 0;
  private static final int REGISTER = 1;
  private static final int META_PROTOCOL = 1;
  private static final int NETWORK_HEADER = 1;
  private static final int EQUAL = 0;
  private static final int NOT_EQUAL = 1;
  private static final int FIB_ADDRESS_TYPE = 3;
  private static final int FIB_DESTINATION = 2;
  private static final int DROP = 0;
  private static final int RTN_MULTICAST = 5;

  /**
   * Writes the batch that adds the tables. Each kind of message and expression numbers its
   * attributes from 1 in the order of nf_tables.h, and the calls below name them in that order.
   */
  public void requestAdd(MessageWriter out) {
    boundary(out, BATCH_BEGIN);
    addChain(out, FAMILY_NETDEV, hook -> numbers(hook, HOOK_INGRESS, 0).attribute(3, device));
    rule(out, new byte[] {0x08, 0x00}, 0, NOT_EQUAL, 0x45);
    rule(out, new byte[] {(byte) 0x86, (byte) 0xdd}, 6, EQUAL, 0);
    addChain(out, FAMILY_INET, hook -> numbers(hook, HOOK_FORWARD, 0));
    begin(out, FAMILY_INET, NEW_RULE, Message.ACKNOWLEDGE).attribute(2, CHAIN);
    out.nested(
        4,
        list -> {
          expression(list, "meta", meta -> numbers(meta, REGISTER, META_INPUT_NAME));
          compare(list, EQUAL, (device + '\0').getBytes(UTF_8));
          expression(list, "immediate", TransitFilter::drop);
        });
    out.end();
    boundary(out, BATCH_END);
  }

  private void addChain(MessageWriter out, int family, Consumer<MessageWriter> hook) {
    begin(out, family, NEW_TABLE, 0).bigEndian(2, TABLE_FLAG_OWNER).end();
    begin(out, family, NEW_CHAIN, 0).attribute(3, CHAIN).nested(4, hook);
    out.attribute(7, "filter").end();
  }

  private void rule(MessageWriter out, byte[] etherType, int offset, int test, int value) {
    begin(out, FAMILY_NETDEV, NEW_RULE, 0).attribute(2, CHAIN);
    out.nested(
        4,
        list -> {
          expression(list, "meta", meta -> numbers(meta, REGISTER, META_PROTOCOL));
          compare(list, EQUAL, etherType);
          expression(list, "payload", load -> numbers(load, REGISTER, NETWORK_HEADER, offset, 1));
          compare(list, test, new byte[] {(byte) value});
          expression(list, "fib", fib -> numbers(fib, REGISTER, FIB_ADDRESS_TYPE, FIB_DESTINATION));
          for (int type = RouteTarget.LOCAL; type <= RTN_MULTICAST; type++) {
            compare(
                list,
                NOT_EQUAL,
                ByteBuffer.allocate(4).order(ByteOrder.nativeOrder()).putInt(type).array());
          }
          expression(list, "immediate", TransitFilter::drop);
        });
    out.end();
  }

  /** Every message starts with its table's name. */
  private MessageWriter begin(MessageWriter out, int family, int type, int flags) {
    out.begin(NFTABLES << 8 | type, Message.CREATE | flags).u8(family).u8(0).u16(0);
    return out.attribute(1, TABLE_PREFIX + device);
  }

  private static void boundary(MessageWriter out, int type) {
    out.begin(type, 0).u16(0).u8(0).u8(NFTABLES).end();
  }

  private static void drop(MessageWriter out) {
    numbers(out, VERDICT_REGISTER)
        .nested(2, data -> data.nested(2, verdict -> numbers(verdict, DROP)));
  }

  private static void compare(MessageWriter list, int test, byte[] value) {
    expression(
        list,
        "cmp",
        cmp ->
            numbers(cmp, REGISTER, test)
                .nested(3, data -> data.attribute(1, raw -> raw.bytes(value))));
  }

  private static void expression(MessageWriter list, String name, Consumer<MessageWriter> data) {
    list.nested(1, element -> element.attribute(1, name).nested(2, data));
  }

  /** Attributes 1, 2 and so on. */
  private static MessageWriter numbers(MessageWriter out, int... values) {
    for (int i = 0; i < values.length; i++) {
      out.bigEndian(i + 1, values[i]);
    }
    return out;
  }
}
