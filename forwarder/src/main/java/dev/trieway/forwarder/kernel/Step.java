package dev.trieway.forwarder.kernel;

import static java.util.Objects.requireNonNull;

import dev.trieway.forwarder.bpf.Code;
import dev.trieway.forwarder.bpf.Condition;
import dev.trieway.forwarder.bpf.Frame;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.observe.LeftToLinux;
import java.util.Map;

/**
 * Emits one step of the XDP program. Most steps mirror the class in {@code loop} that has their
 * name without "Bpf", which explains the rules. Where that class drops a packet or does slow work,
 * the step hands the frame over: it leaves the frame unchanged to a worker or to Linux.
 */
abstract class Step {
  /**
   * What the steps of one program share.
   *
   * @param exits for each reason, the label at which a frame is handed over. The frame must still
   *     be unchanged.
   * @param dropped the label at which a frame is dropped. {@link BpfPacket#outcome} must be set.
   */
  record Shared(
      Code code,
      Frame frame,
      BpfPacket packet,
      ProgramSpec spec,
      Map<LeftToLinux, Label> exits,
      Label dropped) {}

  final Shared shared;
  final Code code;
  final Frame frame;
  final BpfPacket packet;
  final ProgramSpec spec;
  final TableAccess tables;

  /** The exit for {@link LeftToLinux#PACKET}, the default reason. */
  final Label handOver;

  Step(Shared shared) {
    this.shared = shared;
    code = shared.code;
    frame = shared.frame;
    packet = shared.packet;
    spec = shared.spec;
    handOver = exit(LeftToLinux.PACKET);
    tables = new TableAccess(code, spec.records());
  }

  final void handOverIf(Condition condition) {
    code.jumpIf(condition, handOver);
  }

  final void handOverIf(Condition condition, LeftToLinux reason) {
    code.jumpIf(condition, exit(reason));
  }

  final Label exit(LeftToLinux reason) {
    return requireNonNull(shared.exits.get(reason));
  }

  final void drop(FrameOutcome outcome) {
    packet.outcome.set(outcome.column);
    code.jump(shared.dropped);
  }
}
