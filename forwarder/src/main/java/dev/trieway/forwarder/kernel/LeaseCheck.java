package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.bpf.Helper;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.table.VariableRecords;

/**
 * Checks the two deadlines in {@link VariableRecords} after which the program must stop forwarding.
 */
final class LeaseCheck extends Step {
  LeaseCheck(Shared shared) {
    super(shared);
  }

  /** Jumps if the tables can no longer be trusted for forwarding. */
  void jumpIfExpired(Label expired) {
    jumpIfPast(VariableRecords.LEASE, VariableRecords.LEASE_CHECK, expired);
  }

  /** Jumps if the router has gone, and the time to linger is up. */
  void jumpIfEnded(Label ended) {
    jumpIfPast(VariableRecords.LINGER_END, VariableRecords.LINGER_END_CHECK, ended);
  }

  /**
   * Reading the clock costs a helper call and reading jiffies does not, so the clock is read only
   * once in each jiffy.
   */
  private void jumpIfPast(int timeField, int checkField, Label past) {
    code.scope(() -> {
      Variable tick = code.let(Helper.JIFFIES64.result());
      Pointer blocks = code.let(tables.blocks());
      Variable time = code.let(blocks.u64(timeField));
      code.rarely(
          time.plus(tick).isNot(blocks.u64(checkField)),
          () -> {
            code.jumpIf(Helper.KTIME_GET_COARSE_NS.result().atLeast(time), past);
            blocks.u64(checkField).set(time.plus(tick));
          });
    });
  }
}
