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
  private static final int GET = 26;
  private static final int HEADER_BYTES = 12;
  private static final int DESTINATION = 1;
  private static final int SOURCE = 2;
  private static final int INPUT = 3;
  private static final int OUTPUT = 4;
  private static final int GATEWAY = 5;
  private static final int VIA = 18;
  private static final int PROTOCOL = 27;

  /** Linux knows it from 6.14 on, and refuses it before. */
  private static final int FLOW_LABEL = 31;

  public void request(MessageWriter out) {
    int bits = pair.destination().family().bits();
    out.begin(GET, 0)
        .u8(AddressFamily.of(pair.destination().family()))
        .u8(bits)
        .u8(bits)
        .u8(0)
        .i32(0)
        .i32(0);
    out.attribute(DESTINATION, pair.destination()).attribute(SOURCE, pair.source());
    if (input != 0) {
      out.attribute(INPUT, input);
    }
    if (pair.protocol() != 0) {
      out.attribute(PROTOCOL, value -> value.u8(pair.protocol()));
    }
    if (pair.flowLabel() != 0) {
      out.attribute(FLOW_LABEL, Integer.reverseBytes(pair.flowLabel()));
    }
    out.end();
  }

  /** {@return the next hop in an answer, or null if the packet would not be sent on} */
  public static @Nullable NetlinkHop decode(Message message) {
    Fields fields = Fields.of(message, HEADER_BYTES);
    byte[] via = fields.bytes(VIA);
    byte[] gateway =
        via.length > 0 ? Arrays.copyOfRange(via, 2, via.length) : fields.bytes(GATEWAY);
    return message.u8(7) == RouteTarget.UNICAST
        ? new NetlinkHop(fields.i32(OUTPUT), gateway.length == 0 ? null : Address.of(gateway), 1)
        : null;
  }
}
