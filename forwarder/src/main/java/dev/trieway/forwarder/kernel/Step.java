package dev.trieway.forwarder.kernel;

import static java.util.Objects.requireNonNull;

import dev.trieway.forwarder.bpf.Code;
import dev.trieway.forwarder.bpf.Condition;
import dev.trieway.forwarder.bpf.Frame;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.observe.LeftToLinux;
import java.util.Map;

/**
 * Writes one step of a packet's way. Most have a twin of the same name in the Java loop, which
 * explains the rules. Where that gives a drop reason or takes a slow way, a step hands over.
 */
abstract class Step {
  /**
   * What the steps of one program share.
   *
   * @param exits by reason, where a frame goes that the program does not finish. It must be as it
   *     came.
   * @param dropped where one goes whose {@link BpfPacket#fate} is set
   */
  record Shared(
      Code code,
      Frame frame,
      BpfPacket packet,
      ProgramSpec spec,
      Map<LeftToLinux, Label> exits,
      Label dropped) {}

  final Code code;
  final Frame frame;
  final BpfPacket packet;
  final ProgramSpec spec;
  final TableAccess tables;

  /** The exit for a packet that is unusual in itself. */
  final Label handOver;

  private final Map<LeftToLinux, Label> exits;
  private final Label dropped;

  Step(Shared shared) {
    code = shared.code;
    frame = shared.frame;
    packet = shared.packet;
    spec = shared.spec;
    exits = shared.exits;
    handOver = exit(LeftToLinux.PACKET);
    dropped = shared.dropped;
    tables = new TableAccess(code, spec.records());
  }

  final void handOverIf(Condition condition) {
    code.jumpIf(condition, handOver);
  }

  final void handOverIf(Condition condition, LeftToLinux reason) {
    code.jumpIf(condition, exit(reason));
  }

  final Label exit(LeftToLinux reason) {
    return requireNonNull(exits.get(reason));
  }

  final void drop(FrameOutcome outcome) {
    packet.outcome.set(outcome.column);
    code.jump(dropped);
  }
}
