package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.observe.LeftToLinux;
import dev.trieway.forwarder.table.PortTable;

/**
 * Hands over every packet but those with a valid IP header, no options, and ordinary unicast
 * addresses.
 */
final class BpfIpInput extends Step {
  private static final int[] NEIGHBOR_DISCOVERY = {133, 134, 135, 136, 137};

  BpfIpInput(Shared shared) {
    super(shared);
  }

  void check() {
    handOverIf(packet.linkLength.plus(packet.length).above(packet.frameLength));
    handOverIf(packet.ttl.atMost(1));
    code.scope(() -> {
      Variable flags = code.let(packet.ingressRecord.asPointer().u32(PortTable.FLAGS));
      code.when(packet.isIpv4(), () -> ipv4(flags), () -> ipv6(flags));
    });
  }

  private void ipv4(Value portFlags) {
    handOverIf(portFlags.lacks(PortTable.TAKES_IPV4), LeftToLinux.PORT);
    handOverIf(packet.firstByte.isNot(Ipv4.PLAIN));
    handOverIf(packet.headerSum.isNot(0xFFFF));
    handOverIf(packet.length.below(Ipv4.HEADER));
    ipv4Address(packet.source.high());
    ipv4Address(packet.target.high());
  }

  /** Hands over martian, multicast, broadcast and link-local addresses. */
  private void ipv4Address(Value address) {
    code.scope(() -> {
      Variable top = code.let(address.shiftRight(48));
      handOverIf(top.is(0xA9FE));
      top.set(top.shiftRight(Byte.SIZE));
      handOverIf(top.isAnyOf(0, 127));
      code.rarely(
          top.atLeast(0xE0),
          () -> handOverIf(top.below(0xF0).or(address.shiftRightSigned(Integer.SIZE).is(-1))));
    });
  }

  private void ipv6(Value portFlags) {
    handOverIf(portFlags.lacks(PortTable.TAKES_IPV6), LeftToLinux.PORT);
    handOverIf(packet.firstByte.shiftRight(4).isNot(6));
    handOverIf(packet.nextHeader.is(IpProtocol.HOP_BY_HOP));
    if (spec.besideLinux()) { // With proxy_ndp, Linux answers these in the destination's place.
      code.rarely(
          packet.protocol.is(IpProtocol.ICMPV6),
          () -> handOverIf(packet.firstWord.shiftRight(24).isAnyOf(NEIGHBOR_DISCOVERY)));
    }
    ipv6Address(packet.source.high());
    ipv6Address(packet.target.high());
  }

  /** An ordinary address starts with a byte from 0x01 to 0xFD. */
  private void ipv6Address(Value address) {
    handOverIf(address.shiftRight(56).minus(1).atLeast(0xFD));
  }
}
