package dev.trieway.forwarder.kernel;

import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.observe.LeftToLinux;
import dev.trieway.forwarder.table.MemoryArea;
import dev.trieway.forwarder.table.PortTable;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Looks an address up. Each method sets a variable to the FIB's value, or to -1. */
final class TrieLookup extends Step {
  TrieLookup(Shared shared) {
    super(shared);
  }

  /** Looks in the ingress port's routing table. */
  void lookUpInTable(Variable value, BpfPacket.IpAddress address) {
    code.block(found -> {
      value.set(packet.ingressRecord.asPointer().u32(PortTable.TABLE));
      spec.tries()
          .forEach((table, tries) ->
              code.when(
                  value.is(Integer.toUnsignedLong(table)),
                  () -> {
                    lookUp(value, tries::get, address, handOver);
                    code.jump(found);
                  }));
      code.jump(exit(LeftToLinux.NOT_CURRENT));
    });
  }

  /** Looks in the trie of the packet's family. Null stands for an empty one. */
  void lookUp(
      Variable value,
      Function<Family, @Nullable MemoryArea> tries,
      BpfPacket.IpAddress address,
      Label broken) {
    code.when(
        packet.isIpv4(),
        () -> lookUp(value, tries.apply(Family.IPV4), Family.IPV4, address, broken),
        () -> lookUp(value, tries.apply(Family.IPV6), Family.IPV6, address, broken));
  }

  void lookUp(
      Variable value,
      @Nullable MemoryArea trie,
      Family family,
      BpfPacket.IpAddress address,
      Label broken) {
    if (trie == null) {
      value.set(Fib.NO_ROUTE);
    } else {
      new TrieDescent(code, trie, family, broken).find(value, address.high(), address.low());
    }
  }
}
