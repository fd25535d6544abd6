package dev.trieway.control.netlink;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.flow.FlowTable;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Asks Linux where it would send a packet, as {@code ip route get} does.
 *
 * @param input the interface by which it comes in, or 0 for a packet of the host's own
 */
public record RouteQuery(FlowTable.Pair pair, int input) {
  private static final int INPUT = 3;
  private static final int PROTOCOL = 27;

  /** Linux knows it from 6.14 on, and refuses it before. */
  private static final int FLOW_LABEL = 31;

  public void request(MessageWriter out) {
    int bits = pair.destination().family().bits();
    out.begin(RouteMessage.GET, 0)
        .u8(AddressFamily.of(pair.destination().family()))
        .u8(bits)
        .u8(bits)
        .u8(0)
        .i32(0)
        .i32(0);
    out.attribute(RouteMessage.DST, pair.destination()).attribute(RouteMessage.SRC, pair.source());
    if (input != 0) {
      out.attribute(INPUT, input);
    }
    if (pair.protocol() != 0) {
      out.attribute(PROTOCOL, value -> value.u8(pair.protocol()));
    }
    if (pair.flowLabel() != 0) {
      out.bigEndian(FLOW_LABEL, pair.flowLabel());
    }
    out.end();
  }

  /** {@return the next hop in an answer, or null if the packet would not be sent on} */
  public static @Nullable NetlinkHop decode(Message message) {
    AttributeMap fields = AttributeMap.of(message, RouteMessage.HEADER_BYTES);
    byte[] via = fields.bytes(RouteMessage.VIA);
    byte[] gateway =
        via.length > 0
            ? Arrays.copyOfRange(via, 2, via.length)
            : fields.bytes(RouteMessage.GATEWAY);
    return message.u8(7) == RouteTarget.UNICAST
        ? new NetlinkHop(
            fields.i32(RouteMessage.OIF), gateway.length == 0 ? null : Address.of(gateway), 1)
        : null;
  }
}
