package dev.trieway.forwarder.kernel;

import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.bpf.Condition;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.observe.PacketFilter;
import dev.trieway.forwarder.table.Adjacencies;
import java.util.ArrayList;
import java.util.List;

/** A {@link PacketFilter} in BPF. It passes every matching packet, and may pass a few others. */
final class TapFilter extends Step {
  TapFilter(Shared shared) {
    super(shared);
  }

  /** The port is the number of the filter's, or -1 if it names none. */
  void jumpIfMayMatch(PacketFilter filter, int port, Label wanted) {
    List<Condition> conditions = new ArrayList<>();
    if (port >= 0) {
      Condition leavesByIt =
          packet.outcome.is(FrameOutcome.SENT.column).and(packet.egress.is(port));
      conditions.add(packet.ingress.is(port).or(leavesByIt));
    }
    if (filter.source() != null) {
      conditions.add(isIn(packet.source, filter.source()));
    }
    if (filter.destination() != null) {
      conditions.add(isIn(packet.destination, filter.destination()));
    }
    if (filter.host() != null) {
      conditions.add(
          isIn(packet.source, filter.host()).or(isIn(packet.destination, filter.host())));
    }
    if (filter.protocol() != null) {
      conditions.add(packet.protocol.is(filter.protocol()));
    }
    if (filter.transportPort() != null) {
      Condition isSource = packet.firstWord.shiftRight(16).is(filter.transportPort());
      conditions.add(isSource.or(packet.firstWord.and(0xFFFF).is(filter.transportPort())));
    }
    conditions.stream()
        .reduce(Condition::and)
        .ifPresentOrElse(all -> code.jumpIf(all, wanted), () -> code.jump(wanted));
  }

  private Condition isIn(BpfPacket.IpAddress address, Prefix prefix) {
    Condition inside = packet.family.is(Adjacencies.keyWord(0, prefix.family()));
    if (prefix.length() > 0) {
      int bits = Math.min(prefix.length(), Long.SIZE);
      inside = inside.and(startsWith(address.high(), prefix.address().high(), bits));
    }
    if (prefix.length() > Long.SIZE) {
      int bits = prefix.length() - Long.SIZE;
      inside = inside.and(startsWith(address.low(), prefix.address().low(), bits));
    }
    return inside;
  }

  private static Condition startsWith(Value half, long pattern, int bits) {
    return half.xor(pattern).shiftRight(Long.SIZE - bits).is(0);
  }
}
