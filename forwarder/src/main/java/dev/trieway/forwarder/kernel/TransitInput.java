package dev.trieway.forwarder.kernel;

import dev.trieway.fib.Fib;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Variable;

/**
 * Beside Linux, gives the filter every packet that Linux might forward, before anything can hand it
 * over. Linux knows nothing of the filter, so this holds without a lease too.
 */
final class TransitInput extends Step {
  private final Filter filter;
  private final Lease lease;
  private final TrieLookup tries;

  TransitInput(Shared shared, Filter filter) {
    super(shared);
    this.filter = filter;
    lease = new Lease(shared);
    tries = new TrieLookup(shared);
  }

  /** A frame with too many tags to find its packet is dropped, and counted by no rule. */
  void judge(Label notIp, Label tooManyTags) {
    code.block(done -> {
      lease.jumpIfEnded(done);
      code.jumpIf(packet.isForGroup().or(packet.isForIpv6LinkLocal()), done);
      jumpIfLocal(done);
      filter.match();
      filter.admit();
    });
    code.on(
        tooManyTags,
        () -> {
          lease.jumpIfEnded(notIp);
          drop(Fate.FILTERED);
        });
  }

  private void jumpIfLocal(Label local) {
    Blueprint.Tries localTable = plan.linuxLocal();
    if (localTable != null) {
      code.block(transit -> {
        Variable value = code.variable();
        tries.lookUp(value, localTable::of, packet.destination, transit);
        code.jumpIf(value.isNot(Fib.NO_ROUTE), local);
      });
    }
  }
}
