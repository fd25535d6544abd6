package dev.trieway.forwarder.kernel;

import dev.trieway.fib.Family;
import dev.trieway.forwarder.bpf.Cell;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.bpf.Width;
import dev.trieway.forwarder.policy.PolicyLayout;
import dev.trieway.forwarder.table.MemoryArea;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.agrona.BitUtil;

/**
 * Emits the bitmap search of a table that is laid out as {@link PolicyLayout} describes, 64 rules
 * at a time.
 */
final class BitmapSearch extends Step {
  private final MemoryArea area;
  private final int rowShift;
  private final TrieLookup tries;

  /**
   * For each column added, a cell with the offset of the packet's row. The cells last until the end
   * of the scope.
   */
  private final List<Cell> rows = new ArrayList<>();

  BitmapSearch(Shared shared, MemoryArea area, int rowShift) {
    super(shared);
    this.area = area;
    this.rowShift = rowShift;
    tries = new TrieLookup(shared);
  }

  /** {@return the cell of a new column} */
  Cell addColumn() {
    rows.add(code.cell(Width.U32));
    return rows.getLast();
  }

  /** Sets a column's cell to the row of an address. */
  void classify(
      Cell row,
      Map<Family, MemoryArea> classes,
      int firstRow,
      BpfPacket.IpAddress address,
      Label broken) {
    code.scope(() -> {
      Variable value = code.variable();
      tries.lookUp(value, classes::get, address, broken);
      row.set(value.plus(1).shiftLeft(rowShift).plus(firstRow));
    });
  }

  /** Sets a column's cell to the row of a field's value, of which only the low bits count. */
  void classify(Cell row, PolicyLayout.Column column, int size, Value value) {
    Value offset = value.and(BitUtil.findNextPositivePowerOfTwo(size) - 1).times(Character.BYTES);
    Value number = code.valueOf(area.map()).plus(offset.plus(column.classes())).u16(0);
    row.set(number.shiftLeft(rowShift).plus(column.rows()));
  }

  /** Clears the bits of the rules that do not match the packet, in the word at this offset. */
  void narrow(Variable bits, Value word) {
    rows.forEach(row -> bits.set(bits.and(tables.at(area, row.plus(word), Long.BYTES).u64(0))));
  }

  /** {@return the index of the rule that the lowest set bit stands for} */
  Value lowest(Value bits, Value word) {
    Value hash = bits.negated().and(bits).times(PolicyLayout.DE_BRUIJN).shiftRight(58);
    return code.valueOf(area.map()).plus(hash).u8(0).plus(word.times(Byte.SIZE));
  }
}
