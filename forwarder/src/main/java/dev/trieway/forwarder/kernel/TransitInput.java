package dev.trieway.forwarder.kernel;

import static java.util.Objects.requireNonNull;

import dev.trieway.fib.Fib;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.table.PortTable;

/**
 * Beside Linux, applies the filter to every packet that Linux might forward, before any step can
 * hand it over. Linux does not know the filter, so this runs even after the lease has expired.
 */
final class TransitInput extends Step {
  private final BpfFilter filter;

  private final TrieLookup tries;

  TransitInput(Shared shared, BpfFilter filter) {
    super(shared);
    this.filter = filter;

    tries = new TrieLookup(shared);
  }

  /** A frame with too many VLAN tags to parse is dropped, without counting for any rule. */
  void applyFilter(Label tooManyTags) {
    code.block(done -> {
      code.jumpIf(packet.isForGroup().or(packet.isForIpv6LinkLocal()), done);
      jumpIfLocal(done);
      filter.match();
      filter.countAndLimit();
    });
    code.on(tooManyTags, () -> drop(FrameOutcome.FILTERED));
  }

  private void jumpIfLocal(Label local) {
    code.block(transit -> {
      Variable vrfs = code.variable();
      tries.lookUp(vrfs, requireNonNull(spec.hostDestinations())::get, packet.destination, transit);
      code.jumpIf(vrfs.is(Fib.NO_ROUTE), transit);
      code.jumpIf(
          vrfs.shiftRight(packet.ingressRecord.asPointer().u32(PortTable.VRF)).has(1), local);
    });
  }
}
