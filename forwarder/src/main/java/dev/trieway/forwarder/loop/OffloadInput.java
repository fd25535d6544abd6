package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.ip.Checksum;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Protocol;
import dev.trieway.forwarder.port.Mem;
import dev.trieway.forwarder.port.Offload;
import dev.trieway.forwarder.port.PortCounter;

/** Checks what a port said of a frame's unfinished work against the packet. */
final class OffloadInput {
  static final int TCP_HEADER = 20;
  static final int TCP_CHECKSUM = 16;
  static final int UDP_HEADER = 8;
  static final int UDP_LENGTH = 4;
  static final int UDP_CHECKSUM = 6;
  static final int GRE_CHECKSUM = 4;

  /** Bounds the work of one frame. 64 KiB at Linux's least MSS of 48 makes fewer. */
  private static final int MAX_SEGMENTS = 2048;

  /** GRE's flag for a sequence number. Linux merges no such packets, as each has its own. */
  private static final int GRE_HAS_SEQUENCE = 0x10;

  private OffloadInput() {}

  /** {@return whether the work can be done} If so it is in {@link Packet#offload}. */
  static boolean read(Packet packet) {
    long work = packet.frameOffload;
    if (work == Offload.NONE) {
      if (packet.ingress.unmarkedChecksums && !packet.generated) {
        findUnmarked(packet);
      }
      return true;
    }
    if (Offload.needsChecksum(work)) {
      int start = Offload.csumStart(work) - packet.linkHeaderLength();
      if (start < packet.headerLength || start + Offload.csumOffset(work) + 2 > packet.length) {
        return false;
      }
      work = Offload.shifted(work, -packet.linkHeaderLength());
    } else if (packet.protocol == Protocol.TCP && packet.showsTransport(TCP_HEADER)) {
      // A card merged these segments and checked them. Their checksum is made unfinished again.
      Mem.putU16(packet.ip + packet.transport + TCP_CHECKSUM, pseudoHeader(packet));
      work |= Offload.checksum(packet.transport, TCP_CHECKSUM);
    } else {
      return false;
    }
    packet.offload = work;
    return !packet.isGso() || readGso(packet, work);
  }

  /** Counts an unmarked checksum as its packet leaves, since one that waits is read twice. */
  static void countUnmarked(Packet packet) {
    if (packet.offload != Offload.NONE && packet.frameOffload == Offload.NONE) {
      packet.ingress.counters.add(PortCounter.RX_UNFINISHED_CHECKSUMS, 1);
    }
  }

  /** Finishes an unmarked checksum in a frame for the host, which would take it for a wrong one. */
  static void finishUnmarked(Packet packet) {
    if (packet.ingress.unmarkedChecksums
        && packet.hasHeader
        && packet.frameOffload == Offload.NONE) {
      findUnmarked(packet);
      if (packet.offload != Offload.NONE) {
        countUnmarked(packet);
        Checksum.finish(
            packet.ip + packet.transport,
            packet.length - packet.transport,
            Offload.csumOffset(packet.offload));
      }
    }
  }

  /**
   * An unfinished checksum is the pseudo-header's sum. A right one that happens to equal that sum
   * comes out of finishing unchanged.
   */
  private static void findUnmarked(Packet packet) {
    int field = packet.protocol == Protocol.TCP ? TCP_CHECKSUM : UDP_CHECKSUM;
    if ((packet.protocol == Protocol.TCP || packet.protocol == Protocol.UDP)
        && !packet.fragment
        && packet.showsTransport(field + 2)
        && Mem.getU16(packet.ip + packet.transport + field) == pseudoHeader(packet)) {
      packet.offload = Offload.checksum(packet.transport, field);
    }
  }

  /** {@return whether a packet with a plain, valid header may have such a checksum} */
  static boolean mayBeUnmarked(long ip, boolean ipv6, int length) {
    int header = ipv6 ? Ipv6.HEADER : Ipv4.HEADER;
    int protocol = Mem.getU8(ip + (ipv6 ? Ipv6.NEXT_HEADER : Ipv4.PROTOCOL));
    if (protocol != Protocol.TCP && protocol != Protocol.UDP) {
      return ipv6 && Protocol.isExtension(protocol);
    }
    int field = header + (protocol == Protocol.TCP ? TCP_CHECKSUM : UDP_CHECKSUM);
    return field + 2 <= length
        && Mem.getU16(ip + field)
            == Checksum.fold(Checksum.pseudoHeader(ip, ipv6, protocol, length - header));
  }

  /** {@return whether it is GRE with the checksum of RFC 2784 section 2.5} */
  static boolean hasGreChecksum(Packet packet) {
    return packet.protocol == Protocol.GRE && (Mem.getU8(packet.ip + packet.transport) & 0x80) != 0;
  }

  private static int pseudoHeader(Packet packet) {
    int length = packet.length - packet.transport;
    return Checksum.fold(Checksum.pseudoHeader(packet.ip, packet.ipv6, packet.protocol, length));
  }

  private static boolean readGso(Packet packet, long work) {
    int type = Offload.gsoType(work) & ~Offload.GSO_ECN;
    int start = Offload.csumStart(work);
    boolean tcp = type == Offload.GSO_TCPV4 || type == Offload.GSO_TCPV6;
    if ((!tcp && type != Offload.GSO_UDP_L4)
        || Offload.csumOffset(work) != (tcp ? TCP_CHECKSUM : UDP_CHECKSUM)
        || packet.fragment) {
      return false;
    }
    int header = tcp ? (Mem.getU8(packet.ip + start + 12) >>> 4) * 4 : UDP_HEADER;
    int payload = packet.length - start - header;
    if ((tcp && header < TCP_HEADER)
        || payload <= 0
        || payload > Offload.gsoSize(work) * MAX_SEGMENTS) {
      return false;
    }
    packet.segmentHeaders = start + header;
    packet.innerIp = 0;
    if (start == packet.transport) {
      return packet.protocol == (tcp ? Protocol.TCP : Protocol.UDP);
    }
    return findInnerIp(packet, start);
  }

  /**
   * Linux describes a tunnel's GSO frame by the inner transport header alone. The inner IP header
   * is the one just before it whose length reaches the end of the packet.
   */
  private static boolean findInnerIp(Packet packet, int start) {
    if (!packet.showsTransport(UDP_HEADER)) {
      return false;
    }
    int earliest =
        switch (packet.protocol) {
          case Protocol.UDP -> packet.transport + UDP_HEADER;
          case Protocol.IPV4, Protocol.IPV6 -> packet.transport;
          case Protocol.GRE ->
              (Mem.getU8(packet.ip + packet.transport) & GRE_HAS_SEQUENCE) == 0
                  ? packet.transport + (hasGreChecksum(packet) ? 8 : 4)
                  : start;
          default -> start;
        };
    int ipv4 = start - Ipv4.HEADER;
    int ipv6 = start - Ipv6.HEADER;
    if (ipv4 >= earliest
        && Mem.getU8(packet.ip + ipv4) == Ipv4.PLAIN
        && Mem.getU16Be(packet.ip + ipv4 + Ipv4.LENGTH) == packet.length - ipv4) {
      packet.innerIp = ipv4;
    } else if (ipv6 >= earliest
        && Mem.getU8(packet.ip + ipv6) >>> 4 == 6
        && Mem.getU16Be(packet.ip + ipv6 + Ipv6.PAYLOAD_LENGTH) == packet.length - start) {
      packet.innerIp = ipv6;
    }
    return packet.innerIp != 0;
  }
}
