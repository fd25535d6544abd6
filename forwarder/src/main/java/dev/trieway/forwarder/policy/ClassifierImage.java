package dev.trieway.forwarder.policy;

import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.table.MemoryArea;
import dev.trieway.forwarder.table.TableMemory;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.function.LongConsumer;
import org.agrona.BitUtil;

/**
 * Lays out the parts of a classifier's table before its memory is allocated. The table starts with
 * the 64 bit positions that {@link PolicyLayout#DE_BRUIJN} indexes.
 */
public final class ClassifierImage {
  static final String TOO_LARGE =
      "the filters need more than 256 MiB: a bit for each rule, for each prefix or range that meets other rules than the rest do; merge rules that differ in one condition into one with a list";

  private static final int MAX_BYTES = 1 << 28;
  private static final int CACHE_LINE = 64;

  /** The logarithm of a row's bytes. */
  public final int rowShift;

  private final List<LongConsumer> writers = new ArrayList<>();
  private long top = PolicyLayout.PORTS;

  public ClassifierImage(int ruleCount) {
    rowShift =
        Integer.numberOfTrailingZeros(
            BitUtil.findNextPositivePowerOfTwo(Math.max(Long.SIZE, ruleCount)) / Byte.SIZE);
  }

  /** {@return the offset of a new part} The writer is later given its address. */
  public int add(long bytes, LongConsumer writer) {
    int offset = (int) top;
    top += BitUtil.align(bytes, CACHE_LINE);
    if (top > MAX_BYTES) {
      throw new IllegalArgumentException(TOO_LARGE);
    }
    writers.add(area -> writer.accept(area + offset));
    return offset;
  }

  /**
   * Adds the classes and the rows of a field.
   *
   * @param size how many values the field has
   * @param allowed the values that each rule allows
   */
  public PolicyLayout.Column addColumn(int size, List<List<Match.Range>> allowed) {
    FieldClasses classes = new FieldClasses();
    char[] byValue = classes.classify(size, allowed);
    int offset =
        add(
            (long) size * Character.BYTES,
            at -> {
              for (int value = 0; value < size; value++) {
                Mem.putU16(at + (long) value * Character.BYTES, byValue[value]);
              }
            });
    return new PolicyLayout.Column(offset, addRows(classes.rules));
  }

  int addRows(List<BitSet> rows) {
    return add(
        (long) rows.size() << rowShift,
        at -> {
          for (int row = 0; row < rows.size(); row++) {
            Mem.putBytes(at + ((long) row << rowShift), rows.get(row).toByteArray());
          }
        });
  }

  /** {@return the table, in an area whose size is a power of two} */
  public MemoryArea writeTo(TableMemory memory) {
    MemoryArea area = memory.allocate(BitUtil.findNextPositivePowerOfTwo((int) top));
    for (int bit = 0; bit < Long.SIZE; bit++) {
      Mem.putU8(area.address() + (PolicyLayout.DE_BRUIJN << bit >>> 58), bit);
    }
    writers.forEach(writer -> writer.accept(area.address()));
    return area;
  }
}
