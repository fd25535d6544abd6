package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Width.U16;
import static dev.trieway.forwarder.bpf.Width.U32;
import static dev.trieway.forwarder.bpf.Width.U64;
import static dev.trieway.forwarder.bpf.Width.U8;

import dev.trieway.fib.Family;
import dev.trieway.forwarder.bpf.Cell;
import dev.trieway.forwarder.bpf.Code;
import dev.trieway.forwarder.bpf.Condition;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.policy.RuleField;
import dev.trieway.forwarder.table.Adjacencies;
import java.util.Collection;

/** The current packet's parsed fields and the steps' results, kept on the program's stack. */
final class BpfPacket {
  /** In {@link #transport}: no transport header can be found. */
  static final int HIDDEN = 0;

  /** An IP address, laid out as in {@code Address}. */
  record IpAddress(Cell high, Cell low) {
    void set(IpAddress other) {
      high.set(other.high);
      low.set(other.low);
    }
  }

  // Program sets these first.
  final Cell cpu;
  final Cell slot;
  final Cell port;
  final Cell frameLength;

  // Headers sets these.
  final Cell destinationMac;
  final Cell linkLength;

  /** The VLAN of the first tag that names one, or 0. With 802.1ad it is past the last VLAN. */
  final Cell vlan;

  final Cell hasServiceTag;

  /** The family by the EtherType, encoded as in an adjacency's key. */
  final Cell family;

  /** The header's first byte, with its version. */
  final Cell firstByte;

  /** The folded sum of IPv4's first 20 bytes. */
  final Cell headerSum;

  final Cell length;
  final Cell dscp;
  final Cell flowLabel;
  final Cell ttl;

  final IpAddress source;
  final IpAddress destination;

  /** The sum of both addresses, of little-endian words. */
  final Cell addressSum;

  /** The protocol that the IP header names, and the one behind any extension headers. */
  final Cell nextHeader;

  final Cell protocol;

  /** A value of {@code RuleField.FRAGMENT}. */
  final Cell fragment;

  final Cell fragmentOffset;

  /** The offset of the transport header from the IP header, or {@link #HIDDEN}. */
  final Cell transport;

  /** The ports, or from ICMP's type on. This and the flags are 0 where the packet has none. */
  final Cell firstWord;

  final Cell tcpFlags;

  /** The TCP or UDP checksum, little-endian, or 0. */
  final Cell checksum;

  // The steps that follow set these.
  /** The port, or the sub-port of the frame's VLAN, and the address of its record. */
  final Cell ingress;

  final Cell ingressRecord;

  /**
   * The ingress port, or the macvlan whose address the frame is for. It is set only if there is a
   * firewall.
   */
  final Cell device;

  /**
   * The bits of {@link FlowState}. This and the next two are set only if the program has a flow
   * table.
   */
  final Cell state;

  /** The offset of the packet's flow entry, if it has one. */
  final Cell flow;

  /** A bit for each kind of flow entry that was looked up and not found. */
  final Cell missed;

  /** The destination that is routed, which is the one after NAT. */
  final IpAddress target;

  /** The path list word of the route's multipath group. */
  final Cell group;

  /**
   * The strictest reverse-path check that the source passes. It is set only if a check or a rule
   * needs it.
   */
  final Cell reversePath;

  /** The index of the current firewall rule, and the length of the match list. */
  final Cell firewallRule;

  final Cell matchCount;

  /** The number of a {@link LeftToLinux}. */
  final Cell reason;

  /** The index of the matching filter rule, or 0. */
  final Cell filterRule;

  final Cell fibValue;
  final BpfNextHopReader.Route route;
  final Cell backtracks;
  final Cell egress;
  final Cell egressRecord;
  final Cell neighborMac;

  /** The clamped MSS in the high 16 bits and the new TCP checksum in the low, or 0. */
  final Cell clamped;

  /** The counter column of the frame's {@link FrameOutcome}. */
  final Cell outcome;

  BpfPacket(Code code, boolean translates) {
    port = code.cell(U32);
    frameLength = code.cell(U32);
    length = code.cell(U32);
    flowLabel = code.cell(U32);
    addressSum = code.cell(U64);
    firstWord = code.cell(U32);
    ingress = code.cell(U32);
    fibValue = code.cell(U32);
    egress = code.cell(U32);
    clamped = code.cell(U32);
    flow = code.cell(U32);
    group = code.cell(U32);
    route = new BpfNextHopReader.Route(code);
    cpu = code.cell(U16);
    slot = code.cell(U16);
    vlan = code.cell(U16);
    headerSum = code.cell(U16);
    fragmentOffset = code.cell(U16);
    transport = code.cell(U16);
    checksum = code.cell(U16);
    filterRule = code.cell(U16);
    device = code.cell(U16);
    firewallRule = code.cell(U16);
    linkLength = code.cell(U8);
    hasServiceTag = code.cell(U8);
    family = code.cell(U8);
    firstByte = code.cell(U8);
    dscp = code.cell(U8);
    ttl = code.cell(U8);
    nextHeader = code.cell(U8);
    protocol = code.cell(U8);
    fragment = code.cell(U8);
    tcpFlags = code.cell(U8);
    backtracks = code.cell(U8);
    outcome = code.cell(U8);
    state = code.cell(U8);
    missed = code.cell(U8);
    reversePath = code.cell(U8);
    matchCount = code.cell(U8);
    reason = code.cell(U8);
    destinationMac = code.cell(U64);
    ingressRecord = code.cell(U64);
    egressRecord = code.cell(U64);
    neighborMac = code.cell(U64);
    source = new IpAddress(code.cell(U64), code.cell(U64));
    destination = new IpAddress(code.cell(U64), code.cell(U64));
    target = translates ? new IpAddress(code.cell(U64), code.cell(U64)) : destination;
  }

  Condition isIpv4() {
    return family.is(Adjacencies.IPV4);
  }

  /** {@return whether the packet is of one of these families} The collection must not be empty. */
  Condition isOf(Collection<Family> families) {
    return family.isAnyOf(
        families.stream().mapToInt(each -> Adjacencies.keyWord(0, each)).toArray());
  }

  Condition isWhole() {
    return fragment.is(RuleField.WHOLE);
  }

  /** {@return whether the packet has this many bytes of its transport header} */
  Condition hasTransportBytes(int bytes) {
    return transport.isNot(HIDDEN).and(transport.plus(bytes).atMost(length));
  }

  /** {@return the offset in the frame of the transport header} */
  Value transportInFrame() {
    return linkLength.plus(transport);
  }

  /** {@return whether it is for a multicast group, or is IPv4's limited broadcast} */
  Condition isForGroup() {
    Condition ipv4 =
        destination.high.shiftRight(60).is(0xE).or(destination.high.is(-1L << Integer.SIZE));
    return isIpv4().and(ipv4).or(isIpv4().not().and(destination.high.shiftRight(56).is(0xFF)));
  }

  /** {@return whether it is for an address in fe80::/10} */
  Condition isForIpv6LinkLocal() {
    return isIpv4().not().and(destination.high.shiftRight(54).is(0xFE80 >>> 6));
  }
}
