package dev.trieway.control.firewall;

import dev.trieway.control.netlink.AttributeMap;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;

/** The registers of nftables while one rule runs. Each holds a function of the packet. */
final class Registers {
  private static final int REGISTER_BYTES = 4;

  /** By the offset of the first byte. */
  private final NavigableMap<Integer, Operand> byOffset = new TreeMap<>();

  /** A load fills up its last register with zeros. */
  void write(int register, Operand value) {
    int start = offsetOf(register);
    int padding = -value.bytes() & (REGISTER_BYTES - 1);
    Operand padded = padding == 0 ? value : value.then(Operand.constant(new byte[padding]));
    byOffset.subMap(start, start + padded.bytes()).clear();
    Map.Entry<Integer, Operand> before = byOffset.lowerEntry(start);
    if (before != null && before.getKey() + before.getValue().bytes() > start) {
      byOffset.put(before.getKey(), before.getValue().slice(0, start - before.getKey()));
    }
    byOffset.put(start, padded);
  }

  /** A concatenation lies in several registers, one after the other. */
  Operand read(int register, int bytes) {
    int start = offsetOf(register);
    Operand all = Operand.of();
    for (Operand next;
        all.bytes() < bytes && (next = byOffset.get(start + all.bytes())) != null; ) {
      all = all.then(next);
    }
    return all.slice(0, bytes);
  }

  /** Forgets all values, after an expression that may have written any register. */
  void clear() {
    byOffset.clear();
  }

  /** Runs a {@code bitwise} expression. */
  void bitwise(AttributeMap fields) {
    int bytes = fields.number(3);
    Operand source = read(fields.number(1), bytes);
    int operation = fields.number(6);
    Operand result = Operand.unknown(bytes);
    if (operation == 0) {
      result = source.bitwise(fields.nested(4).bytes(1), fields.nested(5).bytes(1));
    } else if (operation <= 2 && bytes <= Integer.BYTES) {
      int bits = fields.nested(7).i32(1);
      result =
          source.mapped(value -> {
            int number =
                ByteBuffer.wrap(Arrays.copyOf(value, Integer.BYTES))
                    .order(ByteOrder.nativeOrder())
                    .getInt();
            return Operand.host(operation == 1 ? number << bits : number >>> bits, bytes);
          });
    }
    write(fields.number(2), result);
  }

  /** Runs a {@code byteorder} expression. */
  void swapBytes(AttributeMap fields) {
    int size = fields.number(5);
    write(
        fields.number(2),
        read(fields.number(1), fields.number(4))
            .mapped(value -> {
              byte[] swapped = value.clone();
              for (int i = 0; i < value.length / size * size; i++) {
                swapped[i] = value[i ^ (size - 1)];
              }
              return swapped;
            }));
  }

  /**
   * The numbers 1 to 4 name registers of 16 bytes, and those from 8 on the same memory by 4 bytes.
   */
  private static int offsetOf(int register) {
    return register < 8 ? (register - 1) * 16 : (register - 8) * REGISTER_BYTES;
  }
}
