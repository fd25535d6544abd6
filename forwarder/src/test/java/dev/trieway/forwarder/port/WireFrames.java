package dev.trieway.forwarder.port;

import dev.trieway.fib.Address;
import java.nio.ByteBuffer;
import java.util.Random;
import java.util.stream.IntStream;

/** Ethernet frames for tests of what a port carries. Their checksums are not filled in. */
public final class WireFrames {
  public static final int PAYLOAD = 14 + 20 + 8;

  private static final byte[] MACS = {2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2};

  private WireFrames() {}

  /** Returns a UDP frame to 198.18.0.1 whose payload starts with a serial number. */
  public static byte[] numbered(int length, int flow, int serial) {
    byte[] frame = to("198.18.0.1", length);
    ByteBuffer.wrap(frame).putShort(34, (short) (1024 + flow)).putInt(PAYLOAD, serial);
    return frame;
  }

  public static byte[][] series(int count, int length) {
    return IntStream.range(0, count).mapToObj(i -> numbered(length, 0, i)).toArray(byte[][]::new);
  }

  public static int serial(byte[] frame) {
    return ByteBuffer.wrap(frame).getInt(PAYLOAD);
  }

  /** Returns a UDP frame of either family. */
  public static byte[] to(String destination, int length) {
    byte[] frame = new byte[length];
    new Random(length).nextBytes(frame);
    byte[] address = Address.parse(destination).toBytes();
    ByteBuffer out = ByteBuffer.wrap(frame).put(MACS);
    if (address.length == 4) {
      out.putShort((short) 0x0800).putInt(0x4500_0000 | length - 14).putLong(0x4011_0000L);
      out.put(Address.parse("198.18.0.2").toBytes());
    } else {
      out.putShort((short) 0x86DD).putInt(0x6000_0000).putInt(length - 54 << 16 | 0x1140);
      out.put(Address.parse("2001:2::2").toBytes());
    }
    int udpLength = out.put(address).remaining();
    out.putInt(1024 << 16 | 9).putInt(udpLength << 16);
    return frame;
  }

  public static byte[] tagged(byte[] frame, int vlan) {
    return ByteBuffer.allocate(frame.length + 4)
        .put(frame, 0, 12)
        .putInt(0x8100_0000 | vlan)
        .put(frame, 12, frame.length - 12)
        .array();
  }
}
