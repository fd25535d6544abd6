package dev.trieway.control.netlink;

import dev.trieway.fib.Address;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;

/**
 * A cursor over a run of attributes, each padded to four bytes. The members of a multipath route
 * start with the same length field, so it walks those too.
 *
 * <pre>
 * 0        2      4
 * | length | type | value ...
 * </pre>
 */
final class AttributeCursor {
  static final int HEADER_BYTES = 4;

  /** NLA_F_NESTED. */
  static final int NESTED = 0x8000;

  /** Leaves out NLA_F_NESTED and NLA_F_NET_BYTEORDER. */
  private static final int TYPE_MASK = 0x3fff;

  private final ByteBuffer buffer;
  private final int end;
  private int following;
  private int value;
  private int size;

  AttributeCursor(ByteBuffer buffer, int start, int end) {
    this.buffer = buffer;
    this.following = start;
    this.end = end;
  }

  /** Moves to the next attribute; false at the end. */
  boolean next() {
    int left = end - following;
    if (left <= 0) {
      return false;
    }
    int length = left < HEADER_BYTES ? 0 : buffer.getChar(following);
    if (length < HEADER_BYTES || length > left) {
      throw new MalformedMessageException(
          "an attribute of " + length + " bytes in a space of " + left);
    }
    value = following + HEADER_BYTES;
    size = length - HEADER_BYTES;
    following += Message.align(length);
    return true;
  }

  int type() {
    return buffer.getChar(value - 2) & TYPE_MASK;
  }

  int size() {
    return size;
  }

  /** Offsets count from the value; -1 is the last byte of the header. */
  int u8(int offset) {
    return Byte.toUnsignedInt(buffer.get(field(offset, 1)));
  }

  int i32(int offset) {
    return buffer.getInt(field(offset, 4));
  }

  int i32() {
    return i32(0);
  }

  /** The value from the offset on, as an address of the family that its size implies. */
  Address address(int offset) {
    int length = size - offset;
    if (length != 4 && length != 16) {
      throw new MalformedMessageException("an address of " + Math.max(length, 0) + " bytes");
    }
    return length == 4
        ? Address.ipv4((int) bigEndian(offset, 4))
        : Address.ipv6(bigEndian(offset, 8), bigEndian(offset + 8, 8));
  }

  long bigEndian(int offset, int length) {
    int at = field(offset, length);
    long bits = 0;
    for (int i = 0; i < length; i++) {
      bits = bits << 8 | Byte.toUnsignedLong(buffer.get(at + i));
    }
    return bits;
  }

  String text() {
    int length = 0;
    while (length < size && buffer.get(value + length) != 0) {
      length++;
    }
    return new String(bytes(), 0, length, StandardCharsets.UTF_8);
  }

  byte[] bytes() {
    byte[] bytes = new byte[size];
    buffer.get(value, bytes);
    return bytes;
  }

  AttributeCursor nested(int offset) {
    return new AttributeCursor(buffer, field(offset, 0), value + size);
  }

  private int field(int offset, int length) {
    if (offset + length > size) {
      throw new MalformedMessageException("attribute " + type() + " is cut short");
    }
    return value + offset;
  }
}
