package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Condition.AT_LEAST;
import static dev.trieway.forwarder.bpf.Register.R0;
import static dev.trieway.forwarder.bpf.Register.R1;
import static dev.trieway.forwarder.bpf.Register.R6;
import static dev.trieway.forwarder.bpf.Width.DOUBLE;

import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Helper;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.table.Blocks;
import java.util.function.Consumer;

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
    LinkInput.write(code);
    IpInput.write(code);
    checkLease(code);
    IpForward.write(code, blackholed, plan.besideLinux() ? code.handOver : spoofed);
    IpOutput.write(code);
    TapOutput.write(code, Fate.SENT);
    LinkOutput.write(code);

    drop(code, blackholed, Fate.BLACKHOLED);
    if (!plan.besideLinux()) {
      drop(code, spoofed, Fate.SPOOFED);
    }

    code.a.place(code.handOver);
    if (plan.besideLinux()) {
      code.a.move(R1, R6).call(Helper.XDP_GET_BUFF_LEN);
      code.set(Slot.FRAME, R0).move(R0, plan.port());
      code.set(Slot.IN, R0);
      TapOutput.write(code, Fate.PASSED);
      Counting.write(code, Fate.PASSED);
    }
    handOver.accept(code.a);
    return code.a.assemble();
  }

  /** The tables are trusted only for as long as control vouches for them. */
  private static void checkLease(Code code) {
    code.a.call(Helper.KTIME_GET_COARSE_NS);
    code.a.loadMapValue(R1, code.records.blocks().map()).load(DOUBLE, R1, R1, Blocks.LEASE);
    code.a.jumpIf(R0, AT_LEAST, R1, code.handOver);
  }

  private static void drop(Code code, Label label, Fate fate) {
    code.a.place(label);
    TapOutput.write(code, fate);
    Counting.write(code, fate);
    code.a.exit(Xdp.DROP);
  }
}
