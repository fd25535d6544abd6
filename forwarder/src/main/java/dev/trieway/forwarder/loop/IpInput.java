package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.ip.Checksum;
import dev.trieway.forwarder.ip.HopByHopOptions;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.observe.DropReason;
import org.jspecify.annotations.Nullable;

/**
 * Validates an IP header, and copies its fields to the {@link Packet}. It does not change the
 * frame.
 */
final class IpInput {

  private IpInput() {}

  /** {@return why the packet cannot be routed, or null} */
  static @Nullable DropReason read(Packet packet) {
    return packet.ipv6 ? ipv6(packet) : ipv4(packet);
  }

  /** The numbers are those of RFC 1812 section 5.2.2. */
  private static @Nullable DropReason ipv4(Packet packet) {
    long ip = packet.ip;
    int available = packet.available();
    if (available < Ipv4.HEADER) { // (1)
      return DropReason.TRUNCATED;
    }
    int first = Mem.getU8(ip);
    int header = (first & 0xF) * 4;
    int length = Mem.getU16Be(ip + Ipv4.LENGTH);
    if (first >>> 4 != 4 || header < Ipv4.HEADER) { // (3), (4)
      return DropReason.BAD_HEADER;
    }
    if (header > available) {
      return DropReason.TRUNCATED;
    }
    if (Checksum.fold(Checksum.sum(ip, header)) != 0xFFFF) { // (2)
      return DropReason.BAD_CHECKSUM;
    }
    if (length < header) { // (5)
      return DropReason.BAD_HEADER;
    }
    if (length > available) {
      return DropReason.TRUNCATED;
    }
    int fragment = Mem.getU16Be(ip + Ipv4.FRAGMENT);
    packet.hasHeader = true;
    packet.length = length;
    packet.headerLength = header;
    packet.sourceHigh = (long) Mem.getIntBe(ip + Ipv4.SOURCE) << 32;
    packet.sourceLow = 0;
    packet.destinationHigh = (long) Mem.getIntBe(ip + Ipv4.DESTINATION) << 32;
    packet.destinationLow = 0;
    packet.dscp = Mem.getU8(ip + Ipv4.TOS) >>> 2;
    packet.ttl = Mem.getU8(ip + Ipv4.TTL);
    packet.protocol = Mem.getU8(ip + Ipv4.PROTOCOL);
    packet.transport = (fragment & Ipv4.OFFSET_MASK) == 0 ? header : Packet.HIDDEN;
    packet.fragment = (fragment & (Ipv4.MORE_FRAGMENTS | Ipv4.OFFSET_MASK)) != 0;
    packet.mayFragment = (fragment & Ipv4.DONT_FRAGMENT) == 0;
    packet.fragmentOffset = 8 * (fragment & Ipv4.OFFSET_MASK);
    return ipv4Addresses(packet.source4(), packet.destination4());
  }

  /**
   * RFC 1812 section 5.3.7. A broadcast from 0.0.0.0 is DHCP, so it must reach the host and is no
   * martian.
   */
  private static @Nullable DropReason ipv4Addresses(int source, int destination) {
    if (Ipv4.isGroup(source)) {
      return DropReason.MARTIAN_SOURCE;
    }
    if (Ipv4.isGroup(destination)) {
      return DropReason.MULTICAST;
    }
    if (Ipv4.isMartian(source)) {
      return DropReason.MARTIAN_SOURCE;
    }
    return Ipv4.isMartian(destination) ? DropReason.MARTIAN_DESTINATION : null;
  }

  private static @Nullable DropReason ipv6(Packet packet) {
    long ip = packet.ip;
    if (packet.available() < Ipv6.HEADER) {
      return DropReason.TRUNCATED;
    }
    int first = Mem.getIntBe(ip);
    int length = Ipv6.HEADER + Mem.getU16Be(ip + Ipv6.PAYLOAD_LENGTH);
    if (first >>> 28 != 6) {
      return DropReason.BAD_HEADER;
    }
    if (length > packet.available()) {
      return DropReason.TRUNCATED;
    }
    int nextHeader = Mem.getU8(ip + Ipv6.NEXT_HEADER);
    packet.hasHeader = true;
    packet.length = length;
    packet.headerLength = Ipv6.HEADER;
    packet.sourceHigh = Mem.getLongBe(ip + Ipv6.SOURCE);
    packet.sourceLow = Mem.getLongBe(ip + Ipv6.SOURCE + 8);
    packet.destinationHigh = Mem.getLongBe(ip + Ipv6.DESTINATION);
    packet.destinationLow = Mem.getLongBe(ip + Ipv6.DESTINATION + 8);
    packet.dscp = first >>> 22 & 0x3F;
    packet.ttl = Mem.getU8(ip + Ipv6.HOP_LIMIT);
    packet.mayFragment = false;
    findTransport(packet, nextHeader);
    DropReason reason = ipv6Addresses(packet);
    if (reason != null || nextHeader != IpProtocol.HOP_BY_HOP) {
      return reason;
    }
    packet.errorDetail = HopByHopOptions.check(ip, length);
    return packet.errorDetail == HopByHopOptions.GOOD ? null : DropReason.BAD_OPTION;
  }

  /** RFC 4291 sections 2.5.2, 2.5.3 and 2.7. Multicast from :: is duplicate address detection. */
  private static @Nullable DropReason ipv6Addresses(Packet packet) {
    if (Ipv6.isGroup(packet.sourceHigh)) {
      return DropReason.MARTIAN_SOURCE;
    }
    if (Ipv6.isGroup(packet.destinationHigh)) {
      return DropReason.MULTICAST;
    }
    if (Ipv6.isMartian(packet.sourceHigh, packet.sourceLow)) {
      return DropReason.MARTIAN_SOURCE;
    }
    boolean martian = Ipv6.isMartian(packet.destinationHigh, packet.destinationLow);
    return martian ? DropReason.MARTIAN_DESTINATION : null;
  }

  /**
   * Skips extension headers. A malformed one is not an error here, since only the receiver should
   * reject it.
   */
  private static void findTransport(Packet packet, int firstHeader) {
    int next = firstHeader;
    int at = Ipv6.HEADER;
    packet.fragment = false;
    packet.fragmentOffset = 0;
    for (int count = 0; at != Packet.HIDDEN && IpProtocol.isExtension(next); count++) {
      if (at + 8 > packet.length || count == Ipv6.MAX_EXTENSION_HEADERS) {
        at = Packet.HIDDEN;
        break;
      }
      long header = packet.ip + at;
      if (next == IpProtocol.FRAGMENT) {
        packet.fragment = true;
        packet.fragmentOffset = Mem.getU16Be(header + 2) & ~7;
        at = packet.fragmentOffset == 0 ? at + 8 : Packet.HIDDEN;
      } else {
        at += 8 + Mem.getU8(header + 1) * (next == IpProtocol.AUTHENTICATION ? 4 : 8);
      }
      next = Mem.getU8(header);
    }
    packet.protocol = next;
    packet.transport = at;
  }
}
