package dev.trieway.control.netlink;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.function.Consumer;

/**
 * A view of one netlink message, valid until its buffer is reused. Every read is checked against
 * the message's length, and throws {@link MalformedMessageException} past it.
 *
 * <pre>
 * 0        4      6       8          12        16
 * | length | type | flags | sequence | port id | fixed header of the type | attributes ...
 * </pre>
 */
public final class Message {
  /** NLM_F_REPLACE. */
  public static final int REPLACE = 0x100;

  static final int ACKNOWLEDGE = 0x4;
  static final int EXCLUSIVE = 0x200;
  static final int CREATE = 0x400;
  static final int HEADER_BYTES = 16;

  private final ByteBuffer buffer;
  private final int start;
  private final int end;

  private Message(ByteBuffer buffer, int start, int end) {
    this.buffer = buffer;
    this.start = start;
    this.end = end;
  }

  /** Visits the messages between the position and the limit, which are in the host's byte order. */
  public static void forEach(ByteBuffer bytes, Consumer<Message> visitor) {
    bytes.order(ByteOrder.nativeOrder());
    int at = bytes.position();
    while (at < bytes.limit()) {
      int left = bytes.limit() - at;
      int length = left < HEADER_BYTES ? 0 : bytes.getInt(at);
      if (length < HEADER_BYTES || length > left) {
        throw new MalformedMessageException(
            "a message of " + Integer.toUnsignedString(length) + " bytes in a space of " + left);
      }
      visitor.accept(new Message(bytes, at, at + length));
      at += align(length);
    }
  }

  static int align(int length) {
    return (length + 3) & ~3;
  }

  /** {@return the RTM_ or NLMSG_ number} */
  public int type() {
    return buffer.getChar(start + 4);
  }

  /** {@return the NLM_F_ bits} */
  public int flags() {
    return buffer.getChar(start + 6);
  }

  int sequence() {
    return buffer.getInt(start + 8);
  }

  /** Offsets count from the start of the type's fixed header. */
  int u8(int offset) {
    return Byte.toUnsignedInt(buffer.get(field(offset, 1)));
  }

  int u16(int offset) {
    return buffer.getChar(field(offset, 2));
  }

  int i32(int offset) {
    return buffer.getInt(field(offset, 4));
  }

  AttributeCursor attributes(int fixedHeaderBytes) {
    return new AttributeCursor(buffer, field(fixedHeaderBytes, 0), end);
  }

  byte[] bytesFrom(int offset) {
    int at = field(offset, 0);
    byte[] bytes = new byte[end - at];
    buffer.get(at, bytes);
    return bytes;
  }

  private int field(int offset, int size) {
    int at = start + HEADER_BYTES + offset;
    if (at + size > end) {
      throw new MalformedMessageException("a message of type " + type() + " is cut short");
    }
    return at;
  }
}
