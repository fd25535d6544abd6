package dev.trieway.control.host;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.Trieway;
import dev.trieway.forwarder.lab.Namespace;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.linux.SocketAddress;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** Raw frames on a host's interface. The host's own stack sees none of those that arrive. */
final class Wire implements AutoCloseable {
  private static final int ALL_PROTOCOLS = 3;

  private final MemorySegment buffer = Arena.ofAuto().allocate(1 << 16);
  private final Socket socket;

  Wire(Namespace host) throws IOException {
    this(host, "eth0");
  }

  Wire(Namespace host, String device) throws IOException {
    host.run(
        "nft",
        "add table netdev mute; add chain netdev mute in"
            + " { type filter hook ingress device \"%s\" priority 0; policy drop; }"
                .formatted(device));
    socket = host.call(() -> Socket.open(Socket.AF_PACKET, Socket.SOCK_RAW, 0));
    socket.bind(
        SocketAddress.packet(host.call(() -> NetworkDevice.find(device)).index(), ALL_PROTOCOLS));
  }

  void send(byte[] frame) {
    buffer.copyFrom(MemorySegment.ofArray(frame));
    assertThat(socket.send(buffer.address(), frame.length, 0)).isEqualTo(frame.length);
  }

  /** The next frame, other than multicast, ARP and NDP. */
  byte[] receive() throws IOException {
    while (true) {
      byte[] frame = receiveAny();
      if (!isLinuxChatter(frame)) {
        return frame;
      }
    }
  }

  /** Sends an ARP request, and returns the frames that came before the reply, chatter apart. */
  List<byte[]> receiveUntilArpReply(byte[] request) throws IOException {
    send(request);
    List<byte[]> frames = new ArrayList<>();
    for (byte[] frame; !isArpReply(frame = receiveAny()); ) {
      if (!isLinuxChatter(frame)) {
        frames.add(frame);
      }
    }
    return frames;
  }

  private byte[] receiveAny() throws IOException {
    int length;
    do {
      assertThat(socket.awaitReadable(Trieway.PATIENCE)).as("a frame came").isTrue();
      length = socket.receive(buffer.address(), (int) buffer.byteSize(), 0);
    } while (length <= 0);
    return buffer.asSlice(0, length).toArray(JAVA_BYTE);
  }

  private static boolean isArpReply(byte[] frame) {
    return ByteBuffer.wrap(frame).getChar(12) == 0x0806 && frame[21] == 2;
  }

  private static boolean isLinuxChatter(byte[] frame) {
    ByteBuffer bytes = ByteBuffer.wrap(frame);
    int etherType = bytes.getChar(12);
    boolean icmpv6 = etherType == 0x86dd && frame.length > 54 && frame[Frame.IP + 6] == 58;
    int icmpType = icmpv6 ? Byte.toUnsignedInt(frame[Frame.IP + 40]) : 0;
    return (frame[0] & 1) != 0 || etherType == 0x0806 || (icmpType >= 133 && icmpType <= 137);
  }

  @Override
  public void close() {
    socket.close();
  }
}
