package dev.trieway.forwarder.kernel;

import static java.util.Objects.requireNonNull;

import dev.trieway.fib.Fib;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.table.PortTable;

/**
 * Beside Linux, gives the filter every packet that Linux might forward, before anything can hand it
 * over. Linux knows nothing of the filter, so this holds without a lease too.
 */
final class TransitInput extends Step {
  private final BpfFilter filter;

  private final TrieLookup tries;

  TransitInput(Shared shared, BpfFilter filter) {
    super(shared);
    this.filter = filter;

    tries = new TrieLookup(shared);
  }

  /** A frame with too many tags to find its packet is dropped, and counted by no rule. */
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
      tries.lookUp(vrfs, requireNonNull(spec.hostDestinations())::of, packet.destination, transit);
      code.jumpIf(vrfs.is(Fib.NO_ROUTE), transit);
      code.jumpIf(vrfs.shiftRight(packet.ingressRecord.get().u32(PortTable.VRF)).has(1), local);
    });
  }
}
