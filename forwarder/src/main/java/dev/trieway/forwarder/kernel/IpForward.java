package dev.trieway.forwarder.kernel;

import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.forwarder.bpf.Condition;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.ListWord;
import dev.trieway.forwarder.table.PortTable;
import org.jspecify.annotations.Nullable;

/** Looks the packet up, checks its source and applies the filter. It goes on only with a path. */
final class IpForward extends Step {
  private final TrieLookup tries;
  private final NextHopReader nextHops;
  private final @Nullable Filter filter;

  IpForward(Shared shared, @Nullable Filter filter) {
    super(shared);
    this.filter = filter;
    tries = new TrieLookup(shared);
    nextHops = new NextHopReader(shared);
  }

  /** Call it early. It misses the cache, and the CPU runs the steps that follow meanwhile. */
  void lookUp() {
    code.scope(() -> {
      Variable value = code.variable();
      tries.lookUpInTable(value, packet.destination);
      packet.fibValue.set(value);
    });
  }

  void route() {
    leaveLocalToLinux();
    code.scope(() -> nextHops.follow(code.let(packet.fibValue), packet.outlet));
    Condition noPath = packet.outlet.adjacency().is(Adjacencies.NONE);
    handOverIf(packet.outlet.kind().is(ListWord.LOCAL));
    code.scope(this::checkSource);
    // The filter comes first, so that an attack on an address without a route reaches no worker.
    if (filter != null) {
      filter.match();
    }
    code.rarely(
        noPath,
        () -> {
          handOverIf(packet.outlet.kind().isNot(ListWord.BLACKHOLE));
          if (filter != null) {
            filter.admit();
          }
          drop(Fate.BLACKHOLED);
        });
  }

  /** Linux asks its local table first, and takes an IPv4 source that is in it for a martian. */
  private void leaveLocalToLinux() {
    Blueprint.Tries local = plan.linuxLocal();
    if (local != null) {
      code.scope(() -> {
        Variable value = code.variable();
        tries.lookUp(value, local::of, packet.destination, handOver);
        handOverIf(value.isNot(Fib.NO_ROUTE));
        code.when(
            packet.isIpv4(),
            () -> {
              tries.lookUp(value, local.ipv4(), Family.IPV4, packet.source, handOver);
              handOverIf(value.isNot(Fib.NO_ROUTE));
            });
      });
    }
  }

  /** RFC 3704. Linux's own rp_filter is for IPv4 alone, and Linux drops what fails it. */
  private void checkSource() {
    Value check = packet.ingressRecord.get().u32(PortTable.REVERSE_PATH);
    Condition isOn = check.isNot(PortTable.REVERSE_PATH_OFF);
    code.when(
        plan.besideLinux() ? isOn.and(packet.isIpv4()) : isOn,
        () ->
            code.block(passes -> {
              Variable value = code.variable();
              tries.lookUpInTable(value, packet.source);
              nextHops.jumpIfLeadsBack(value, check.is(PortTable.REVERSE_PATH_STRICT), passes);
              if (plan.besideLinux()) {
                code.jump(handOver);
              } else {
                drop(Fate.SPOOFED);
              }
            }));
  }
}
