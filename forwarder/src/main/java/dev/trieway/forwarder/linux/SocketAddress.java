package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.net.Inet6Address;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** A {@code struct sockaddr} of some family, with a name for error messages. */
public final class SocketAddress {
  private static final int MAX_UNIX_PATH_BYTES = 107;

  private final byte[] bytes;
  private final String name;

  private SocketAddress(ByteBuffer bytes, String name) {
    this.bytes = new byte[bytes.capacity()];
    bytes.get(0, this.bytes);
    this.name = name;
  }

  /** {@code sockaddr_nl}, with a port id that the kernel picks and a mask of groups to join. */
  public static SocketAddress netlink(int groups) {
    return new SocketAddress(start(Socket.AF_NETLINK, 12).putInt(8, groups), "netlink");
  }

  /** {@code sockaddr_un}. A path that starts with {@code @} is in the abstract namespace. */
  public static SocketAddress unix(String path) throws IOException {
    byte[] text = path.getBytes(UTF_8);
    if (text.length > MAX_UNIX_PATH_BYTES) {
      throw new IOException(
          "the socket path " + path + " is longer than " + MAX_UNIX_PATH_BYTES + " bytes");
    }
    ByteBuffer address = start(Socket.AF_UNIX, 2 + text.length).put(text);
    return new SocketAddress(path.startsWith("@") ? address.put(2, (byte) 0) : address, path);
  }

  /** {@code sockaddr_in} or {@code sockaddr_in6}. */
  public static SocketAddress inet(InetSocketAddress endpoint) {
    short port = Short.reverseBytes((short) endpoint.getPort());
    ByteBuffer address =
        endpoint.getAddress() instanceof Inet6Address v6
            ? start(Socket.AF_INET6, 28).put(8, v6.getAddress()).putInt(24, v6.getScopeId())
            : start(Socket.AF_INET, 16).put(4, endpoint.getAddress().getAddress());
    return new SocketAddress(
        address.putShort(2, port), endpoint.getHostString() + ":" + endpoint.getPort());
  }

  /** {@code sockaddr_ll}. An EtherType of 0 receives nothing. */
  public static SocketAddress packet(int interfaceIndex, int etherType) {
    ByteBuffer address =
        start(Socket.AF_PACKET, 20)
            .putShort(Short.reverseBytes((short) etherType))
            .putInt(interfaceIndex);
    return new SocketAddress(address, "the interface");
  }

  /** {@code sockaddr_xdp}. */
  public static SocketAddress xdp(int interfaceIndex, int queue, int flags) {
    ByteBuffer address =
        start(Socket.AF_XDP, 16).putShort((short) flags).putInt(interfaceIndex).putInt(queue);
    return new SocketAddress(address, "queue " + queue);
  }

  public int family() {
    return bytes[0];
  }

  /** Whether a {@code sockaddr} of this one's IP family names the same host, on any port. */
  boolean isSameHost(MemorySegment memory, long offset) {
    int start = family() == Socket.AF_INET ? 4 : 8;
    int end = family() == Socket.AF_INET ? 8 : 24;
    for (int i = start; i < end; i++) {
      if (memory.get(JAVA_BYTE, offset + i) != bytes[i]) {
        return false;
      }
    }
    return true;
  }

  MemorySegment copyTo(Arena arena) {
    return arena.allocateFrom(JAVA_BYTE, bytes);
  }

  private static ByteBuffer start(int family, int size) {
    return ByteBuffer.allocate(size).order(ByteOrder.LITTLE_ENDIAN).putShort((short) family);
  }

  @Override
  public String toString() {
    return name;
  }
}
