package dev.trieway.control.netlink;

import dev.trieway.fib.Address;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A copy of some attributes, by type, that outlasts its message. An absent attribute reads as 0 or
 * as empty. Netfilter's numbers are big-endian, and those of the other services in the host's
 * order.
 */
public final class AttributeMap {
  private static final byte[] ABSENT = {};

  private final byte[] bytes;

  private AttributeMap(byte[] bytes) {
    this.bytes = bytes;
  }

  /** {@return the attributes after a message's fixed header} */
  public static AttributeMap of(Message message, int fixedHeaderBytes) {
    return new AttributeMap(message.bytesFrom(fixedHeaderBytes));
  }

  public boolean has(int type) {
    return find(type) != null;
  }

  public byte[] bytes(int type) {
    AttributeCursor attribute = find(type);
    return attribute == null ? ABSENT : attribute.bytes();
  }

  /** {@return a big-endian number of any size} */
  public long big(int type) {
    AttributeCursor attribute = find(type);
    return attribute == null ? 0 : attribute.bigEndian(0, attribute.size());
  }

  /** {@return a big-endian number of at most 32 bits} */
  public int number(int type) {
    return (int) big(type);
  }

  /** {@return 32 bits in the host's order} */
  public int i32(int type) {
    return i32(type, 0);
  }

  int i32(int type, int ifAbsent) {
    AttributeCursor attribute = find(type);
    return attribute == null ? ifAbsent : attribute.i32();
  }

  /** {@return 16 bits in the host's order} */
  int u16(int type) {
    AttributeCursor attribute = find(type);
    return attribute == null ? 0 : attribute.u8(1) << Byte.SIZE | attribute.u8(0);
  }

  @Nullable Address address(int type) {
    AttributeCursor attribute = find(type);
    return attribute == null ? null : attribute.address(0);
  }

  public String text(int type) {
    AttributeCursor attribute = find(type);
    return attribute == null ? "" : attribute.text();
  }

  public AttributeMap nested(int type) {
    return new AttributeMap(bytes(type));
  }

  /** {@return the members of a list} */
  public List<AttributeMap> list(int type) {
    return nested(type).each(member -> new AttributeMap(member.bytes()));
  }

  Set<Integer> types() {
    return Set.copyOf(each(AttributeCursor::type));
  }

  <T> List<T> each(Function<AttributeCursor, T> reader) {
    List<T> all = new ArrayList<>();
    for (AttributeCursor attribute = cursor(); attribute.next(); ) {
      all.add(reader.apply(attribute));
    }
    return all;
  }

  private @Nullable AttributeCursor find(int type) {
    for (AttributeCursor attribute = cursor(); attribute.next(); ) {
      if (attribute.type() == type) {
        return attribute;
      }
    }
    return null;
  }

  private AttributeCursor cursor() {
    return new AttributeCursor(
        ByteBuffer.wrap(bytes).order(ByteOrder.nativeOrder()), 0, bytes.length);
  }
}
