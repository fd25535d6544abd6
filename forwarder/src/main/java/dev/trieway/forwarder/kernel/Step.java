package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.bpf.Code;
import dev.trieway.forwarder.bpf.Condition;
import dev.trieway.forwarder.bpf.Frame;
import dev.trieway.forwarder.bpf.Label;

/**
 * Writes one step of a packet's way. Most have a twin of the same name in the Java loop, which
 * explains the rules. Where that gives a drop reason or takes a slow way, a step hands over.
 */
abstract class Step {
  /**
   * What the steps of one program share.
   *
   * @param handOver where a frame goes that the program does not finish. It must be as it came.
   * @param dropped where one goes whose {@link Packet#fate} is set
   */
  record Shared(
      Code code, Frame frame, Packet packet, Blueprint plan, Label handOver, Label dropped) {}

  final Code code;
  final Frame frame;
  final Packet packet;
  final Blueprint plan;
  final Tables tables;
  final Label handOver;
  private final Label dropped;

  Step(Shared shared) {
    code = shared.code;
    frame = shared.frame;
    packet = shared.packet;
    plan = shared.plan;
    handOver = shared.handOver;
    dropped = shared.dropped;
    tables = new Tables(code, plan.records());
  }

  final void handOverIf(Condition condition) {
    code.jumpIf(condition, handOver);
  }

  final void drop(Fate fate) {
    packet.fate.set(fate.column);
    code.jump(dropped);
  }
}
