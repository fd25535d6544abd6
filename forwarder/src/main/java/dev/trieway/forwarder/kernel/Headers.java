package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.bpf.Code;
import dev.trieway.forwarder.bpf.Condition;
import dev.trieway.forwarder.bpf.Frame;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Tcp;
import dev.trieway.forwarder.ip.Udp;
import dev.trieway.forwarder.policy.Classifier;
import dev.trieway.forwarder.policy.RuleField;
import dev.trieway.forwarder.table.Adjacencies;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/**
 * Parses a frame's headers into the {@link BpfPacket}. It validates nothing and rejects only what
 * it cannot parse, because beside Linux a filter must see every packet that Linux might forward.
 */
record Headers(Code code, Frame frame, BpfPacket packet) {
  /** Linux itself skips any number of tags of VLAN 0. */
  private static final int MAX_TAGS = 2;

  private static final int EXTENSION_BYTES = 8;
  private static final int[] EXTENSIONS =
      IntStream.range(0, 256).filter(IpProtocol::isExtension).toArray();

  /** The protocols whose first four bytes a filter looks at. */
  static final int[] WITH_FIRST_WORD =
      IntStream.range(0, 256)
          .filter(each -> Classifier.headerBytes(each) > 0 || IpProtocol.mayCarryAnother(each))
          .toArray();

  /** Reads the link header and the IP header. */
  void readIp(Label notIp, Label tooManyTags) {
    code.scope(() -> {
      Variable type = code.variable();
      ethernet(type, notIp);
      code.rarely(isTag(type), () -> tags(type, notIp, tooManyTags));
      code.when(
          type.is(Ethernet.TYPE_IPV4),
          () -> ipv4(frame.header(packet.linkLength, Ipv4.HEADER, notIp)),
          () -> {
            code.jumpIf(type.isNot(Ethernet.TYPE_IPV6), notIp);
            ipv6(frame.header(packet.linkLength, Ipv6.HEADER, notIp));
          });
    });
  }

  /** Reads what follows the IP header. */
  void readTransport() {
    Label cutShort = new Label();
    packet.firstWord.set(0);
    packet.tcpFlags.set(0);
    packet.checksum.set(0);
    code.block(done -> {
      code.rarely(
          packet.protocol.isAnyOf(IpProtocol.TCP, IpProtocol.UDP).not().and(packet.isIpv4().not()),
          () -> extensionHeaders(cutShort));
      read(
          IpProtocol.UDP,
          Udp.HEADER,
          cutShort,
          done,
          udp -> packet.checksum.set(udp.u16(Udp.CHECKSUM)));
      read(
          IpProtocol.TCP,
          Tcp.HEADER,
          cutShort,
          done,
          tcp -> {
            packet.tcpFlags.set(tcp.u8(Tcp.FLAGS));
            packet.checksum.set(tcp.u16(Tcp.CHECKSUM));
          });
      code.when(
          packet.protocol.isAnyOf(WITH_FIRST_WORD).and(packet.hasTransportBytes(Integer.BYTES)),
          () ->
              packet.firstWord.set(
                  frame.header(packet.transportInFrame(), Integer.BYTES, cutShort).be32(0)));
    });
    code.on(cutShort, () -> packet.transport.set(BpfPacket.HIDDEN));
  }

  /** Reads the ports and the rest of a transport header, if the packet has one of this protocol. */
  private void read(int protocol, int bytes, Label cutShort, Label done, Consumer<Pointer> rest) {
    code.when(
        packet.protocol.is(protocol).and(packet.hasTransportBytes(bytes)),
        () -> {
          Pointer header = frame.header(packet.transportInFrame(), bytes, cutShort);
          packet.firstWord.set(header.be32(0));
          rest.accept(header);
          code.jump(done);
        });
  }

  private void ethernet(Variable type, Label tooShort) {
    code.scope(() -> {
      Pointer link = frame.header(Value.of(0), Ethernet.HEADER, tooShort);
      packet.destinationMac.set(link.u64(0).shiftLeft(16).shiftRight(16));
      type.set(link.be16(Ethernet.TYPE));
    });
    packet.linkLength.set(Ethernet.HEADER);
    packet.vlan.set(0);
    packet.hasServiceTag.set(0);
  }

  private void tags(Variable type, Label tooShort, Label tooMany) {
    code.repeat(
        MAX_TAGS,
        tooMany,
        tags -> {
          Pointer tag = frame.header(packet.linkLength, Ethernet.TAG, tooShort);
          Variable vlan = code.let(tag.be16(0).and(Ethernet.VLAN_MASK));
          code.when(
              type.is(Ethernet.TYPE_SERVICE_VLAN),
              () -> {
                packet.hasServiceTag.set(1);
                code.when(vlan.isNot(0), () -> vlan.set(Ethernet.VLAN_MASK + 1));
              });
          code.when(packet.vlan.is(0), () -> packet.vlan.set(vlan));
          packet.linkLength.add(Value.of(Ethernet.TAG));
          type.set(tag.be16(2));
          code.jumpIf(isTag(type).not(), tags.done());
        });
  }

  private void ipv4(Pointer ip) {
    packet.family.set(Adjacencies.IPV4);
    packet.transport.set(ip.u8(0).and(0xF).times(4));
    Variable addresses = code.let(BpfArithmetic.sum(ip.plus(Ipv4.SOURCE), 2 * Integer.BYTES));
    packet.addressSum.set(addresses);
    packet.headerSum.set(
        BpfArithmetic.fold(code, addresses.plus(BpfArithmetic.sum(ip, Ipv4.SOURCE))));
    packet.length.set(ip.be16(Ipv4.LENGTH));
    packet.dscp.set(ip.u8(Ipv4.TOS).shiftRight(2));
    packet.flowLabel.set(0);
    packet.ttl.set(ip.u8(Ipv4.TTL));
    packet.source.high().set(ip.u32(Ipv4.SOURCE).swapped(Long.SIZE));
    packet.destination.high().set(ip.u32(Ipv4.DESTINATION).swapped(Long.SIZE));
    // This zero is hidden from the verifier, which would otherwise check the rest of the program
    // once for each family.
    Variable zero = code.let(packet.flowLabel.swapped(Long.SIZE));
    packet.source.low().set(zero);
    packet.destination.low().set(zero);
    bothFamilies(ip, Ipv4.PROTOCOL);
    Value fragment = ip.be16(Ipv4.FRAGMENT);
    code.rarely(
        fragment.has(Ipv4.MORE_FRAGMENTS | Ipv4.OFFSET_MASK),
        () -> fragment(fragment.and(Ipv4.OFFSET_MASK).times(8)));
  }

  private void ipv6(Pointer ip) {
    packet.family.set(Adjacencies.IPV6);
    Variable first = code.let(ip.be32(0));
    packet.transport.set(Ipv6.HEADER);
    packet.addressSum.set(BpfArithmetic.sum(ip.plus(Ipv6.SOURCE), Ipv6.HEADER - Ipv6.SOURCE));
    packet.headerSum.set(0xFFFF);
    packet.length.set(ip.be16(Ipv6.PAYLOAD_LENGTH).plus(Ipv6.HEADER));
    packet.dscp.set(first.shiftRight(22).and(0x3F));
    packet.flowLabel.set(first.and(Ipv6.FLOW_LABEL_MASK));
    packet.ttl.set(ip.u8(Ipv6.HOP_LIMIT));
    packet.source.high().set(ip.be64(Ipv6.SOURCE));
    packet.source.low().set(ip.be64(Ipv6.SOURCE + Long.BYTES));
    packet.destination.high().set(ip.be64(Ipv6.DESTINATION));
    packet.destination.low().set(ip.be64(Ipv6.DESTINATION + Long.BYTES));
    bothFamilies(ip, Ipv6.NEXT_HEADER);
  }

  /**
   * Sets the fields that both families share. The packet is taken to be unfragmented until found
   * otherwise.
   */
  private void bothFamilies(Pointer ip, int protocolField) {
    Variable nextHeader = code.let(ip.u8(protocolField));
    packet.firstByte.set(ip.u8(0));
    packet.nextHeader.set(nextHeader);
    packet.protocol.set(nextHeader);
    packet.fragment.set(RuleField.WHOLE);
    packet.fragmentOffset.set(0);
  }

  private void fragment(Value offset) {
    packet.fragmentOffset.set(offset);
    code.when(
        packet.fragmentOffset.is(0),
        () -> packet.fragment.set(RuleField.FIRST),
        () -> {
          packet.fragment.set(RuleField.LATER);
          packet.transport.set(BpfPacket.HIDDEN);
        });
  }

  /** Skips the extension headers, as the loop's {@code IpInput.findTransport} does. */
  private void extensionHeaders(Label hidden) {
    code.repeat(
        Ipv6.MAX_EXTENSION_HEADERS + 1,
        hidden,
        chain -> {
          code.jumpIf(packet.protocol.isAnyOf(EXTENSIONS).not(), chain.done());
          code.jumpIf(packet.hasTransportBytes(EXTENSION_BYTES).not(), hidden);
          code.jumpIf(chain.iteration().is(Ipv6.MAX_EXTENSION_HEADERS), hidden);
          Pointer header = frame.header(packet.transportInFrame(), EXTENSION_BYTES, hidden);
          packet.transport.add(Value.of(EXTENSION_BYTES));
          code.when(
              packet.protocol.is(IpProtocol.FRAGMENT),
              () -> fragment(header.be16(2).and(-8)),
              () ->
                  code.when(
                      packet.protocol.is(IpProtocol.AUTHENTICATION),
                      () -> packet.transport.add(header.u8(1).times(4)),
                      () -> packet.transport.add(header.u8(1).times(8))));
          packet.protocol.set(header.u8(0));
        });
  }

  private static Condition isTag(Value type) {
    return type.isAnyOf(Ethernet.TYPE_VLAN, Ethernet.TYPE_SERVICE_VLAN);
  }
}
