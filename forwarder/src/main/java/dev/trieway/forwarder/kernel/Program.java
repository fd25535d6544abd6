package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Condition.AT_LEAST;
import static dev.trieway.forwarder.bpf.Condition.EQUAL;
import static dev.trieway.forwarder.bpf.Register.R0;
import static dev.trieway.forwarder.bpf.Register.R1;
import static dev.trieway.forwarder.bpf.Register.R6;
import static dev.trieway.forwarder.bpf.Register.R7;
import static dev.trieway.forwarder.bpf.Register.R8;
import static dev.trieway.forwarder.bpf.Register.R9;
import static dev.trieway.forwarder.bpf.Width.DOUBLE;

import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Helper;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.table.Blocks;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Writes one port's program, step by step in the order of a packet's way. */
final class Program {
  private Program() {}

  /** {@return the instructions} {@code handOver} writes the end for frames that are left alone. */
  static long[] assemble(Blueprint plan, Consumer<Assembler> handOver) {
    Code code = new Code(plan);
    Label blackholed = new Label();
    Label spoofed = new Label();
    code.a.move(R6, R1);
    TapOutput.begin(code);
    PolicyTable filters = plan.extras().filters();
    Filter filter = filters == null ? null : new Filter(code, filters);
    if (filter != null && plan.besideLinux()) {
      filterAll(code, filter);
    }
    if (plan.tries().isEmpty()) {
      code.a.jump(code.handOver);
    } else {
      forward(
          code,
          plan.besideLinux() ? null : filter,
          blackholed,
          plan.besideLinux() ? code.handOver : spoofed);
    }
    if (filter != null) {
      filter.writeDrops();
    }

    drop(code, blackholed, Fate.BLACKHOLED);
    if (!plan.besideLinux()) {
      drop(code, spoofed, Fate.SPOOFED);
    }

    code.a.place(code.handOver);
    if (plan.besideLinux()) {
      measureFrame(code).move(R0, plan.port());
      code.set(Slot.IN, R0);
      TapOutput.write(code, Fate.PASSED);
      Counting.write(code, Fate.PASSED);
    }
    handOver.accept(code.a);
    return code.a.assemble();
  }

  /** Linux knows nothing of the filter, so it comes first, and holds without a lease too. */
  private static void filterAll(Code code, Filter filter) {
    Label done = new Label();
    unlessBefore(code, Blocks.END, Blocks.END_CHECK, done);
    TransitInput.write(code, filter, done);
    filter.match();
    filter.admit();
    code.a.place(done);
  }

  private static void forward(Code code, @Nullable Filter filter, Label blackholed, Label spoofed) {
    PolicyTable clamps = code.plan.extras().mssClamps();
    LinkInput.write(code);
    IpInput.write(code);
    unlessBefore(code, Blocks.LEASE, Blocks.LEASE_CHECK, code.handOver);
    IpForward.write(code, filter, blackholed, spoofed);
    IpOutput.write(code);
    if (clamps != null) {
      MssClamp.decide(code, clamps);
    }
    if (filter != null) {
      filter.admit();
    }
    TapOutput.write(code, Fate.SENT);
    if (clamps != null) {
      MssClamp.write(code);
    }
    LinkOutput.write(code);
  }

  /**
   * Reading the clock takes a call and the tick does not, so a time is checked once in each tick.
   */
  private static void unlessBefore(Code code, int time, int check, Label late) {
    Assembler a = code.a;
    Label valid = new Label();
    a.call(Helper.JIFFIES64).loadMapValue(R7, code.records.blocks().map());
    a.load(DOUBLE, R8, R7, time).move(R9, R8).add(R9, R0);
    a.load(DOUBLE, R0, R7, check).jumpIf(R0, EQUAL, R9, valid);
    a.call(Helper.KTIME_GET_COARSE_NS).jumpIf(R0, AT_LEAST, R8, late);
    a.store(DOUBLE, R7, check, R9).place(valid);
  }

  static void drop(Code code, Label label, Fate fate) {
    code.a.place(label);
    if (code.plan.besideLinux()) {
      measureFrame(code);
    }
    TapOutput.write(code, fate);
    Counting.write(code, fate);
    code.a.exit(Xdp.DROP);
  }

  /** Beside Linux, a frame may end before {@link LinkInput} has seen it. */
  private static Assembler measureFrame(Code code) {
    code.a.move(R1, R6).call(Helper.XDP_GET_BUFF_LEN);
    return code.set(Slot.FRAME, R0);
  }
}
