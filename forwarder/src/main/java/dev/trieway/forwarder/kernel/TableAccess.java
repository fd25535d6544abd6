package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.bpf.Code;
import dev.trieway.forwarder.bpf.Condition;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.policy.PolicyLayout;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.MemoryArea;
import dev.trieway.forwarder.table.PortTable;
import dev.trieway.forwarder.table.TableAreas;

/**
 * Finds records in the flat tables. Their sizes are powers of two, and each offset is masked, so
 * that the verifier trusts it.
 */
record TableAccess(Code code, TableAreas areas) {
  Pointer port(Value number) {
    return at(areas.ports(), number.times(PortTable.BYTES), PortTable.BYTES);
  }

  Pointer adjacency(Value number) {
    return at(areas.adjacencies(), number.times(Adjacencies.BYTES), Adjacencies.BYTES);
  }

  Condition hasList(Value id) {
    return id.below(areas.lists().bytes() / Long.BYTES);
  }

  /** {@return a {@link PathListWord}} */
  Value list(Value id) {
    return at(areas.lists(), id.times(Long.BYTES), Long.BYTES).u64(0);
  }

  /** {@return the start of the {@link VariableRecords}, where the fixed fields are} */
  Pointer blocks() {
    return code.valueOf(areas.blocks().map());
  }

  Pointer inBlocks(Value offset, int bytes) {
    return at(areas.blocks(), offset, bytes);
  }

  /** Sets a variable to a field of a port's record in a policy, or to 0 if it has none. */
  void readPolicy(Variable to, PolicyTable policy, Value port, int field) {
    Value record = port.times(PolicyLayout.PORT_BYTES).plus(PolicyLayout.PORTS);
    to.set(0);
    code.when(
        port.below(policy.layout.ports()),
        () -> to.set(at(policy.area, record, PolicyLayout.PORT_BYTES).u32(field)));
  }

  /** {@return a pointer into an area} The offset must be a multiple of {@code bytes}. */
  Pointer at(MemoryArea area, Value offset, int bytes) {
    return code.valueOf(area.map()).plus(offset.and(area.bytes() - bytes));
  }
}
