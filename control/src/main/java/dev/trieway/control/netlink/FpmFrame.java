package dev.trieway.control.netlink;

import java.nio.ByteBuffer;
import java.util.function.Consumer;

/**
 * The frame in which FRR sends netlink messages over TCP.
 *
 * <pre>
 * | version = 1 | type = 1 | length:16, big-endian, with these four bytes | messages ...
 * </pre>
 */
public final class FpmFrame {
  public static final int HEADER_BYTES = 4;
  public static final int MAX_BYTES = 0xffff;

  private static final int VERSION = 1;
  private static final int NETLINK = 1;

  private FpmFrame() {}

  /** {@return the length of the frame whose first four bytes, read as big-endian, are given} */
  public static int length(int header) {
    int version = header >>> 24;
    int type = header >>> 16 & 0xff;
    int length = header & 0xffff;
    if (version != VERSION) {
      throw new MalformedMessageException("FPM version " + version + ", where 1 is expected");
    }
    if (type != NETLINK) {
      throw new MalformedMessageException(
          "a frame of type " + type + ", not netlink; start zebra with -M dplane_fpm_nl");
    }
    if (length < HEADER_BYTES) {
      throw new MalformedMessageException("a frame of " + length + " bytes");
    }
    return length;
  }

  /** Appends one frame with the messages that the content writes. */
  public static void write(ByteBuffer out, Consumer<MessageWriter> content) {
    int start = out.position();
    content.accept(new MessageWriter(out).u8(VERSION).u8(NETLINK).u16(0));
    int length = out.position() - start;
    if (length > MAX_BYTES) {
      throw new IllegalArgumentException("an FPM frame holds " + MAX_BYTES + " bytes at most");
    }
    out.put(start + 2, (byte) (length >> 8)).put(start + 3, (byte) length);
  }
}
