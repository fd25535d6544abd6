package dev.trieway.control.netlink;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A policy routing rule, with all its selectors. {@link RuleMessage} has the layout.
 *
 * @param input the only interface whose packets can match, or empty
 * @param ipProtocol 0 for any
 * @param mark what the packet's mark must be, under the mask
 * @param never whether it has a selector that no transit packet matches, such as {@code oif}
 * @param unknown whether it has a selector that is not decoded here
 * @param suppresses whether a lookup may ignore the route that it finds
 * @param table what it looks up; 0 for that of the packet's VRF
 */
public record RoutingRule(
    Family family,
    int priority,
    boolean inverted,
    @Nullable Prefix from,
    @Nullable Prefix to,
    String input,
    int ipProtocol,
    @Nullable Ports sourcePorts,
    @Nullable Ports destinationPorts,
    int mark,
    int markMask,
    boolean never,
    boolean unknown,
    int action,
    boolean suppresses,
    int table) {
  public static final int GOTO = 2;
  public static final int NOTHING = 3;

  private static final int INPUT_DETACHED = 0x8;

  private static final int TO = 1;
  private static final int FROM = 2;
  private static final int MARK = 10;
  private static final int TUNNEL = 12;
  private static final int SUPPRESS_GROUP = 13;
  private static final int MARK_MASK = 16;
  private static final int OUTPUT = 17;
  private static final int USERS = 20;
  private static final int IP_PROTOCOL = 22;
  private static final int SOURCE_PORTS = 23;
  private static final int DESTINATION_PORTS = 24;
  private static final Set<Integer> PORT_MASKS = Set.of(28, 29);

  /** Both ends are included. */
  public record Ports(int first, int last) {}

  /** {@return the rule, or null if it is not for IP unicast} */
  public static @Nullable RoutingRule decode(Message message) {
    Family family = AddressFamily.toIp(message.u8(0));
    if (family == null) {
      return null;
    }
    AttributeMap fields = AttributeMap.of(message, RuleMessage.HEADER_BYTES);
    // Transit is routed as the user 0.
    boolean forOtherUsers = fields.i32(USERS) != 0;
    return new RoutingRule(
        family,
        fields.i32(RuleMessage.PRIORITY),
        (message.i32(8) & RuleMessage.INVERTED) != 0,
        fields.has(FROM) ? Prefix.covering(Address.of(fields.bytes(FROM)), message.u8(2)) : null,
        fields.has(TO) ? Prefix.covering(Address.of(fields.bytes(TO)), message.u8(1)) : null,
        fields.text(RuleMessage.INPUT_INTERFACE),
        fields.number(IP_PROTOCOL),
        ports(fields, SOURCE_PORTS),
        ports(fields, DESTINATION_PORTS),
        fields.i32(MARK),
        fields.i32(MARK_MASK),
        (message.i32(8) & INPUT_DETACHED) != 0
            || fields.has(OUTPUT)
            || fields.has(TUNNEL)
            || forOtherUsers,
        message.u8(3) != 0
            || fields.has(USERS)
            || fields.types().stream()
                .anyMatch(type ->
                    type > DESTINATION_PORTS
                        && !(PORT_MASKS.contains(type) && fields.number(type) == 0xFFFF)),
        message.u8(7),
        fields.has(SUPPRESS_GROUP)
            || (fields.has(RuleMessage.SUPPRESSED) && fields.i32(RuleMessage.SUPPRESSED) != -1),
        fields.i32(RuleMessage.TABLE));
  }

  private static @Nullable Ports ports(AttributeMap fields, int type) {
    return fields.has(type) ? new Ports((char) fields.i32(type), fields.i32(type) >>> 16) : null;
  }
}
