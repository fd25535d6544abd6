package dev.trieway.forwarder.port;

import dev.trieway.forwarder.Packets;
import dev.trieway.forwarder.TestRouter;
import java.nio.ByteBuffer;
import java.util.stream.IntStream;

/** Ethernet frames of given lengths, for tests of what a port carries. */
public final class WireFrames {
  private static final int IPV4_HEADERS = 14 + 20 + 8;
  private static final int IPV6_HEADERS = 14 + 40 + 8;

  private WireFrames() {}

  /** Returns a UDP frame to 198.18.0.1 whose payload starts with a serial number. */
  public static byte[] numbered(int length, int flow, int serial) {
    byte[] payload = ByteBuffer.wrap(Packets.pattern(length - IPV4_HEADERS)).putInt(serial).array();
    return TestRouter.inbound(
        Packets.ip("198.18.0.2", "198.18.0.1").udp(1024 + flow, 9, payload).build());
  }

  public static byte[][] series(int count, int length) {
    return IntStream.range(0, count).mapToObj(i -> numbered(length, 0, i)).toArray(byte[][]::new);
  }

  public static int serial(byte[] frame) {
    return ByteBuffer.wrap(frame).getInt(IPV4_HEADERS);
  }

  /** Returns a UDP frame of either family. */
  public static byte[] to(String destination, int length) {
    boolean ipv6 = destination.contains(":");
    return TestRouter.inbound(
        Packets.ip(ipv6 ? "2001:2::2" : "198.18.0.2", destination)
            .udp(1024, 9, length - (ipv6 ? IPV6_HEADERS : IPV4_HEADERS))
            .build());
  }
}
