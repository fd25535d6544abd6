package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.bpf.Condition;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.firewall.FirewallTable;
import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.observe.LeftToLinux;
import dev.trieway.forwarder.table.PortTable;
import java.util.stream.IntStream;

/** Finds the frame's sub-port, and checks its destination MAC address. */
final class BpfLinkInput extends Step {
  BpfLinkInput(Shared shared) {
    super(shared);
  }

  /** A frame of a VLAN without a sub-port keeps the parent port as its ingress. */
  void findSubPort() {
    code.rarely(
        packet.vlan.isNot(0),
        () ->
            code.block(none -> {
              Variable map = code.let(tables.port(packet.port).u32(PortTable.VLAN_MAP));
              code.jumpIf(map.is(0).or(packet.vlan.above(Ethernet.VLAN_MASK)), none);
              Value offset = packet.vlan.times(Integer.BYTES).plus(map);
              Variable entry = code.let(tables.inBlocks(offset, Integer.BYTES).u32(0));
              code.jumpIf(entry.is(0), none);
              packet.ingress.set(entry.minus(1));
            }));
    packet.ingressRecord.set(tables.port(packet.ingress).address());
  }

  void check() {
    code.rarely(
        packet.linkLength.isNot(Ethernet.HEADER),
        () -> {
          handOverIf(packet.linkLength.above(Ethernet.TAGGED_HEADER));
          handOverIf(packet.hasServiceTag.isNot(0));
          // VLAN 0 carries nothing but a priority.
          handOverIf(packet.vlan.isNot(0).and(packet.ingress.is(packet.port)), LeftToLinux.PORT);
        });
    code.scope(() -> {
      Pointer port = code.let(packet.ingressRecord.asPointer());
      Variable mac = code.let(packet.destinationMac);
      handOverIf(mac.has(Ethernet.GROUP_BIT), LeftToLinux.HOST);
      ProgramSpec.Rules rules = spec.firewall();
      if (rules != null) {
        packet.device.set(packet.ingress);
      }
      code.rarely(
          mac.isNot(port.u64(PortTable.MAC)),
          () -> {
            if (!spec.besideLinux()) {
              handOverIf(isVirtual(mac, port).not());
            }
            if (rules != null) {
              findDevice(mac, rules.table());
            } else if (spec.besideLinux()) {
              code.jump(exit(LeftToLinux.HOST));
            }
          });
    });
  }

  /** Linux's rules see a frame for a macvlan's address as arriving on that macvlan. */
  private void findDevice(Variable mac, FirewallTable firewall) {
    mac.set(mac.or(packet.ingress.shiftLeft(FirewallTable.MAC_BITS)));
    code.repeat(
        Math.max(1, firewall.firewall.virtualMacs().size()),
        exit(LeftToLinux.HOST),
        macs -> {
          Pointer entry =
              code.let(
                  code.valueOf(firewall.area.map())
                      .plus(
                          macs.iteration()
                              .times(FirewallTable.MAC_BYTES)
                              .plus(firewall.macsOffset)));
          packet.device.set(entry.u16(FirewallTable.DEVICE));
          code.jumpIf(entry.u64(0).is(mac), macs.done());
        });
  }

  private static Condition isVirtual(Value mac, Pointer port) {
    return IntStream.range(0, PortTable.MAX_VIRTUAL_MACS)
        .mapToObj(i -> mac.is(port.u64(PortTable.VIRTUAL_MACS + i * Long.BYTES)))
        .reduce(Condition::or)
        .orElseThrow();
  }
}
