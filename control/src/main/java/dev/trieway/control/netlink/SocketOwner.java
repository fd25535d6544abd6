package dev.trieway.control.netlink;

import dev.trieway.fib.Family;
import dev.trieway.forwarder.ip.IpProtocol;
import java.io.IOException;
import java.net.Inet4Address;
import java.net.InetSocketAddress;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Asks Linux which user owns a TCP socket, as {@code ss -e} does.
 *
 * <pre>
 * inet_diag_req_v2  | family | protocol | ext | pad | states:32 | id |
 * inet_diag_msg     | family | state | timer | retrans | id | expires:32 | queues:64 | uid:32 | inode:32 |
 * id                | own port:16 | other port:16 | own address:128 | other address:128 | index:32 | cookie:64 |
 * </pre>
 */
public final class SocketOwner {
  private static final int BY_FAMILY = 20;
  private static final int LISTENING = 10;
  private static final int UID = 64;
  private static final int INODE = 68;

  private SocketOwner() {}

  /**
   * {@return the user id of the socket at {@code own} that is connected to {@code other}} It is
   * null if this namespace has none. It is also null for a closed socket, which Linux would report
   * as root's.
   */
  public static @Nullable Integer of(InetSocketAddress own, InetSocketAddress other)
      throws IOException {
    try (NetlinkSocket kernel = NetlinkSocket.open(NetlinkSocket.Service.SOCKETS)) {
      return kernel
          .<InetSocketAddress, Integer>askAll(
              "ask about a socket",
              List.of(own),
              (_, out) -> request(out, own, other),
              SocketOwner::decode)
          .getFirst();
    }
  }

  private static void request(MessageWriter out, InetSocketAddress own, InetSocketAddress other) {
    Family family = own.getAddress() instanceof Inet4Address ? Family.IPV4 : Family.IPV6;
    out.begin(BY_FAMILY, 0).u8(AddressFamily.of(family)).u8(IpProtocol.TCP).u16(0).i32(-1);
    Stream.of(own, other).forEach(end -> out.u8(end.getPort() >> Byte.SIZE).u8(end.getPort()));
    Stream.of(own, other)
        .forEach(end -> out.bytes(Arrays.copyOf(end.getAddress().getAddress(), 16)));
    out.i32(0).i32(-1).i32(-1).end();
  }

  /** Where no connection fits, Linux answers with a listener on the port. */
  private static @Nullable Integer decode(Message message) {
    return message.u8(1) == LISTENING || message.i32(INODE) == 0 ? null : message.i32(UID);
  }
}
