package dev.trieway.control.netlink;

import dev.trieway.fib.Family;
import org.jspecify.annotations.Nullable;

/**
 * A policy routing rule, as far as Trieway reads and writes them.
 *
 * <pre>
 * fib_rule_hdr  | family | dst_len | src_len | tos | table | reserved:16 | action | flags:32 |
 * </pre>
 *
 * @param protocol who made it
 * @param inputInterface the only interface whose packets can match, or empty
 * @param table the table that it looks up, or 0
 * @param suppressed the longest prefix length that the lookup ignores, or -1
 */
public record RuleMessage(
    Family family,
    int priority,
    int action,
    int protocol,
    String inputInterface,
    int table,
    int suppressed) {
  public static final int LOOKUP = 1;
  public static final int BLACKHOLE = 6;

  /** The protocol of the rules that every namespace starts with. */
  public static final int PROTOCOL_KERNEL = 2;

  public static final int DELETE = 33;

  private static final int NEW = 32;

  private static final int GET = 34;
  static final int HEADER_BYTES = 12;

  static final int INVERTED = 2;
  static final int INPUT_INTERFACE = 3;
  static final int PRIORITY = 6;
  static final int SUPPRESSED = 14;
  static final int TABLE = 15;
  private static final int PROTOCOL = 21;

  /** {@return the rule {@code iif NAME blackhole}} */
  public static RuleMessage blackhole(Family family, int priority, int protocol, String device) {
    return new RuleMessage(family, priority, BLACKHOLE, protocol, device, 0, -1);
  }

  /** {@return the rule, or null if it is not for IP unicast} */
  public static @Nullable RuleMessage decode(Message message) {
    Family family = AddressFamily.toIp(message.u8(0));
    if (family == null) {
      return null;
    }
    AttributeMap fields = AttributeMap.of(message, HEADER_BYTES);
    return new RuleMessage(
        family,
        fields.i32(PRIORITY),
        message.u8(7),
        fields.number(PROTOCOL),
        (message.i32(8) & INVERTED) == 0 ? fields.text(INPUT_INTERFACE) : "",
        fields.i32(TABLE),
        fields.i32(SUPPRESSED, -1));
  }

  /** Asks for every rule. */
  public static void requestDump(MessageWriter out) {
    out.begin(GET, 0).i32(0).i32(0).i32(0).end();
  }

  /** Does what {@code ip rule add} does. */
  public void requestAdd(MessageWriter out) {
    encode(out.begin(NEW, Message.CREATE | Message.EXCLUSIVE));
  }

  /** Does what {@code ip rule del} does. */
  public void requestDelete(MessageWriter out) {
    encode(out.begin(DELETE, 0));
  }

  private void encode(MessageWriter out) {
    out.u8(AddressFamily.of(family)).u8(0).u16(0).u16(0).u8(0).u8(action).i32(0);
    out.attribute(PRIORITY, priority).attribute(INPUT_INTERFACE, inputInterface);
    if (action == LOOKUP) {
      out.attribute(TABLE, table).attribute(SUPPRESSED, suppressed);
    }
    out.attribute(PROTOCOL, value -> value.u8(protocol)).end();
  }
}
