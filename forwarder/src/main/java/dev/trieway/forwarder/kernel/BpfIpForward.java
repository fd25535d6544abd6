package dev.trieway.forwarder.kernel;

import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.forwarder.bpf.Condition;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.firewall.PacketField;
import dev.trieway.forwarder.observe.LeftToLinux;
import dev.trieway.forwarder.table.MemoryArea;
import dev.trieway.forwarder.table.PathListWord;
import dev.trieway.forwarder.table.PortTable;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Looks the packet up, and checks its source. */
final class BpfIpForward extends Step {
  private final TrieLookup tries;
  private final BpfNextHopReader nextHops;

  BpfIpForward(Shared shared, @Nullable LinuxMultipath linuxMultipath) {
    super(shared);
    tries = new TrieLookup(shared);
    nextHops = new BpfNextHopReader(shared, linuxMultipath);
  }

  /** Call it early, so that the CPU runs the following steps during the lookup's cache misses. */
  void lookUp() {
    code.scope(() -> {
      Variable value = code.variable();
      tries.lookUpInTable(value, packet.target);
      packet.fibValue.set(value);
    });
  }

  /**
   * Hands over packets for addresses in Linux's local table. An IPv4 source in that table is handed
   * over too, since Linux drops it as a martian.
   */
  void leaveLocalToLinux() {
    Map<Family, MemoryArea> local = spec.linuxLocal();
    if (local != null) {
      code.scope(() -> {
        Variable value = code.variable();
        code.when(
            packet.isIpv4(),
            () -> {
              tries.lookUp(value, local.get(Family.IPV4), Family.IPV4, packet.target, handOver);
              handOverIf(value.isNot(Fib.NO_ROUTE), LeftToLinux.HOST);
              tries.lookUp(value, local.get(Family.IPV4), Family.IPV4, packet.source, handOver);
              handOverIf(value.isNot(Fib.NO_ROUTE));
            },
            () -> {
              tries.lookUp(value, local.get(Family.IPV6), Family.IPV6, packet.target, handOver);
              handOverIf(
                  value.isNot(Fib.NO_ROUTE).or(packet.isForIpv6LinkLocal()), LeftToLinux.HOST);
            });
      });
    }
  }

  /**
   * Resolves the FIB value into the packet's route, which may have no path, and checks the source.
   */
  void route() {
    code.scope(() -> nextHops.follow(code.let(packet.fibValue), packet.route));
    handOverIf(packet.route.kind().is(PathListWord.LOCAL), LeftToLinux.HOST);
    code.scope(this::checkSource);
  }

  /**
   * Counts and drops a packet with a blackhole route. Any other packet without a path is handed
   * over.
   */
  void endWithoutPath(Runnable count) {
    code.rarely(
        packet.route.hasPath().not(),
        () -> {
          handOverIf(packet.route.kind().isNot(PathListWord.BLACKHOLE), LeftToLinux.ROUTE);
          count.run();
          drop(FrameOutcome.BLACKHOLED);
        });
  }

  /**
   * The reverse-path check of RFC 3704. Beside Linux it covers only IPv4, like rp_filter, and Linux
   * does the dropping.
   */
  private void checkSource() {
    Value check = packet.ingressRecord.asPointer().u32(PortTable.REVERSE_PATH);
    Condition isOn = check.isNot(PortTable.REVERSE_PATH_OFF);
    Condition inIpv6 =
        packet
            .ingressRecord
            .asPointer()
            .u32(PortTable.REVERSE_PATH_IPV6)
            .isNot(PortTable.REVERSE_PATH_OFF);
    Condition applies = isOn.and(spec.besideLinux() ? packet.isIpv4() : packet.isIpv4().or(inIpv6));
    ProgramSpec.Rules rules = spec.firewall();
    List<Family> familiesWithFibRules =
        Stream.of(Family.values())
            .filter(family ->
                rules != null && rules.table().matchesOn(family, PacketField.REVERSE_PATH))
            .toList();
    if (!familiesWithFibRules.isEmpty()) {
      packet.reversePath.set(PortTable.REVERSE_PATH_OFF);
    }
    code.when(
        familiesWithFibRules.isEmpty() ? applies : applies.or(packet.isOf(familiesWithFibRules)),
        () -> {
          Variable value = code.variable();
          tries.lookUpInTable(value, packet.source);
          nextHops.checkReversePath(value, packet.reversePath);
          code.rarely(
              packet.reversePath.below(check).and(applies),
              () -> {
                if (spec.besideLinux()) {
                  code.jump(exit(LeftToLinux.REVERSE_PATH));
                } else {
                  drop(FrameOutcome.SPOOFED);
                }
              });
        });
  }
}
