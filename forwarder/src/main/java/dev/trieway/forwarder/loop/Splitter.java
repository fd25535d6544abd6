package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.ip.Checksum;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv4Options;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Tcp;
import dev.trieway.forwarder.ip.Udp;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.observe.LoopCounters;
import dev.trieway.forwarder.port.Offload;
import java.util.zip.CRC32C;

/**
 * Adapts a packet to what its port can send: segments GSO frames, finishes checksums, and fragments
 * IPv4 packets. The last piece counts as the forwarded packet, and the others as generated.
 */
record Splitter(Buffers buffers, LinkOutput output, LoopCounters counters) {
  private static final int TCP_SEQUENCE = 4;

  private static final int TCP_FIN_PSH = 0x09;
  private static final int TCP_CWR = 0x80;
  static final int SCTP_CHECKSUM = 8;

  void send(Packet packet, PortState egress, long mac) {
    boolean fits = packet.wireLength() <= packet.mtu;
    output.setNextHop(egress, mac, packet.ipv6);
    OffloadInput.countUnmarked(packet);
    if (packet.isGso() && !(fits && egress.offloads && packet.innerIp == 0)) {
      segment(packet);
      return;
    }
    long offload = packet.offload;
    if (offload != Offload.NONE && (!fits || !egress.offloads || isSctp(packet))) {
      finishChecksum(packet);
      counters.add(LoopCounter.CHECKSUMS_FINISHED, 1);
      offload = Offload.NONE;
    }
    if (fits) {
      output.send(packet.ip, packet.length, packet.headroom, offload, packet.generated);
    } else {
      fragment(packet.ip, packet.length, packet.headerLength, packet.mtu, packet.generated);
    }
  }

  /** Only SCTP has its checksum at this offset, so this recognizes it inside a tunnel too. */
  private static boolean isSctp(Packet packet) {
    return Offload.csumOffset(packet.offload) == SCTP_CHECKSUM
        && Offload.csumStart(packet.offload) + SCTP_CHECKSUM + 4 <= packet.length;
  }

  /** SCTP has a CRC (RFC 9260 section 6.8), which an offload's metadata cannot ask for. */
  static void finishChecksum(Packet packet) {
    long start = packet.ip + Offload.csumStart(packet.offload);
    int length = packet.length - Offload.csumStart(packet.offload);
    if (isSctp(packet)) {
      Mem.putInt(start + SCTP_CHECKSUM, 0);
      CRC32C crc = new CRC32C();
      for (int i = 0; i < length; i++) {
        crc.update(Mem.getU8(start + i));
      }
      Mem.putInt(start + SCTP_CHECKSUM, (int) crc.getValue());
    } else {
      Checksum.finish(start, length, Offload.csumOffset(packet.offload));
    }
  }

  private void segment(Packet packet) {
    int headers = packet.segmentHeaders;
    int payload = packet.length - headers;
    int size = Offload.gsoSize(packet.offload);
    long ip = buffers.segment;
    for (int index = 0, offset = 0; offset < payload; index++, offset += size) {
      int length = headers + Math.min(size, payload - offset);
      boolean last = offset + size >= payload;
      Mem.copy(packet.ip, ip, headers);
      Mem.copy(packet.ip + headers + offset, ip + headers, length - headers);
      fixTransport(packet, ip, length, offset, last);
      if (packet.innerIp != 0) {
        fixTunnel(packet, ip, length, index);
      }
      fixIp(ip, packet.ipv6, packet.headerLength, length, index);
      if (length <= packet.mtu) {
        output.send(ip, length, Packet.STAGED, Offload.NONE, !last);
      } else {
        fragment(ip, length, packet.headerLength, packet.mtu, !last);
      }
    }
    counters.add(LoopCounter.SEGMENTED, 1);
  }

  private static void fixTransport(Packet packet, long ip, int length, int offset, boolean last) {
    int start = Offload.csumStart(packet.offload);
    int field = Offload.csumOffset(packet.offload);
    long header = ip + start;
    if (field == Udp.CHECKSUM) {
      Mem.putU16Be(header + Udp.LENGTH, length - start);
    } else {
      int cleared = (offset == 0 ? 0 : TCP_CWR) | (last ? 0 : TCP_FIN_PSH);
      Mem.putIntBe(header + TCP_SEQUENCE, Mem.getIntBe(header + TCP_SEQUENCE) + offset);
      Mem.putU8(header + Tcp.FLAGS, Mem.getU8(header + Tcp.FLAGS) & ~cleared);
    }
    // The field holds the sum of a pseudo-header with the whole frame's length.
    long pseudoHeader =
        (long) Mem.getU16(header + field)
            + Checksum.term(~(packet.length - start))
            + Checksum.term(length - start);
    Mem.putU16(header + field, Checksum.fold(pseudoHeader));
    Checksum.finish(header, length - start, field);
  }

  private static void fixTunnel(Packet packet, long ip, int length, int index) {
    int innerHeader = Offload.csumStart(packet.offload) - packet.innerIp;
    fixIp(
        ip + packet.innerIp,
        innerHeader == Ipv6.HEADER,
        innerHeader,
        length - packet.innerIp,
        index);
    if (packet.protocol == IpProtocol.UDP) {
      long udp = ip + packet.transport;
      int udpLength = length - packet.transport;
      Mem.putU16Be(udp + Udp.LENGTH, udpLength);
      if (Mem.getU16(udp + Udp.CHECKSUM) != 0) {
        long pseudoHeader = Checksum.pseudoHeader(ip, packet.ipv6, IpProtocol.UDP, udpLength);
        Mem.putU16(udp + Udp.CHECKSUM, Checksum.fold(pseudoHeader));
        Checksum.finish(udp, udpLength, Udp.CHECKSUM);
      }
    } else if (OffloadInput.hasGreChecksum(packet)) {
      long gre = ip + packet.transport;
      Mem.putU16(gre + OffloadInput.GRE_CHECKSUM, 0);
      Checksum.finish(gre, length - packet.transport, OffloadInput.GRE_CHECKSUM);
    }
  }

  private static void fixIp(long ip, boolean ipv6, int header, int length, int index) {
    if (ipv6) {
      Mem.putU16Be(ip + Ipv6.PAYLOAD_LENGTH, length - Ipv6.HEADER);
    } else {
      Mem.putU16Be(ip + Ipv4.LENGTH, length);
      Mem.putU16Be(ip + Ipv4.ID, Mem.getU16Be(ip + Ipv4.ID) + index);
      Ipv4.setChecksum(ip, header);
    }
  }

  /** RFC 791 section 3.2. The minimum MTU leaves eight bytes after the longest header. */
  private void fragment(long ip, int length, int header, int mtu, boolean generated) {
    int field = Mem.getU16Be(ip + Ipv4.FRAGMENT);
    int payload = length - header;
    int size = Math.max(8, (mtu - header) & ~7);
    for (int offset = 0; offset < payload; offset += size) {
      int bytes = Math.min(size, payload - offset);
      boolean last = offset + bytes == payload;
      long piece = output.reserve(header + bytes);
      Mem.copy(ip, piece, header);
      Mem.copy(ip + header + offset, piece + header, bytes);
      if (offset > 0) {
        Ipv4Options.clearUncopied(piece, header);
      }
      int more = last ? field & Ipv4.MORE_FRAGMENTS : Ipv4.MORE_FRAGMENTS;
      Mem.putU16Be(piece + Ipv4.FRAGMENT, more | ((field + offset / 8) & Ipv4.OFFSET_MASK));
      Mem.putU16Be(piece + Ipv4.LENGTH, header + bytes);
      Ipv4.setChecksum(piece, header);
      output.send(piece, header + bytes, LinkOutput.ROOM, Offload.NONE, generated || !last);
    }
    counters.add(LoopCounter.FRAGMENTED, 1);
  }
}
