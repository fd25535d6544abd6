package dev.trieway.control.netlink;

import dev.trieway.fib.Address;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.function.Consumer;

/** Appends netlink messages to a buffer. The message records say what goes into them. */
public final class MessageWriter {
  private static final int REQUEST = 1;

  private final ByteBuffer buffer;
  private final int sequence;
  private final int commonFlags;
  private int start;

  /** Writes from the buffer's position on, and sets it to the host's byte order. */
  public MessageWriter(ByteBuffer buffer) {
    this(buffer, 0, 0);
  }

  MessageWriter(ByteBuffer buffer, int sequence, int commonFlags) {
    this.buffer = buffer.order(ByteOrder.nativeOrder());
    this.sequence = sequence;
    this.commonFlags = commonFlags | REQUEST;
  }

  MessageWriter begin(int type, int flags) {
    start = buffer.position();
    return i32(0).u16(type).u16(flags | commonFlags).i32(sequence).i32(0);
  }

  void end() {
    buffer.putInt(start, buffer.position() - start);
  }

  MessageWriter u8(int value) {
    buffer.put((byte) value);
    return this;
  }

  MessageWriter u16(int value) {
    buffer.putShort((short) value);
    return this;
  }

  MessageWriter i32(int value) {
    buffer.putInt(value);
    return this;
  }

  MessageWriter bytes(byte[] value) {
    buffer.put(value);
    return this;
  }

  MessageWriter attribute(int type, int value) {
    return attribute(type, out -> out.i32(value));
  }

  /** Netfilter's numbers are big-endian. */
  MessageWriter bigEndian(int type, int value) {
    return attribute(type, Integer.reverseBytes(value));
  }

  /** Writes an attribute that holds others, with the flag that says so. */
  MessageWriter nested(int type, Consumer<MessageWriter> content) {
    return attribute(AttributeCursor.NESTED | type, content);
  }

  MessageWriter attribute(int type, Address value) {
    return attribute(type, out -> out.bytes(value.toBytes()));
  }

  MessageWriter attribute(int type, String value) {
    return attribute(type, out -> out.bytes(value.getBytes(StandardCharsets.UTF_8)).u8(0));
  }

  MessageWriter attribute(int type, Consumer<MessageWriter> value) {
    return sized(out -> value.accept(out.u16(type)));
  }

  /** Writes a 16-bit length that counts itself and the content, then pads. */
  MessageWriter sized(Consumer<MessageWriter> content) {
    int at = buffer.position();
    content.accept(u16(0));
    int length = buffer.position() - at;
    buffer.putShort(at, (short) length);
    for (int i = length; i < Message.align(length); i++) {
      u8(0);
    }
    return this;
  }
}
