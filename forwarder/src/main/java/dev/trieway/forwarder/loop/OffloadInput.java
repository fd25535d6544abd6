package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.ip.Checksum;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Tcp;
import dev.trieway.forwarder.ip.Tunnel;
import dev.trieway.forwarder.ip.Udp;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.Offload;
import dev.trieway.forwarder.port.PortCounter;

/** Validates a frame's offload metadata (checksum and GSO) against the packet. */
final class OffloadInput {
  static final int GRE_CHECKSUM = 4;

  /** Bounds the work for one frame. 64 KiB at Linux's minimum MSS of 48 gives fewer segments. */
  private static final int MAX_SEGMENTS = 2048;

  /** GRE's flag for a sequence number. Linux merges no such packets, as each has its own. */
  private static final int GRE_HAS_SEQUENCE = 0x10;

  private OffloadInput() {}

  /** {@return whether the metadata is valid} If so, it is stored in {@link Packet#offload}. */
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
    } else if (packet.protocol == IpProtocol.TCP && packet.hasTransportBytes(Tcp.HEADER)) {
      // The NIC merged these segments and verified them. Restore the pseudo-header's sum, which
      // segmentation starts from.
      Mem.putU16(packet.ip + packet.transport + Tcp.CHECKSUM, pseudoHeader(packet));
      work |= Offload.checksum(packet.transport, Tcp.CHECKSUM);
    } else {
      return false;
    }
    packet.offload = work;
    return !packet.isGso() || readGso(packet, work);
  }

  /**
   * Counts an unfinished checksum that the port did not mark. It is counted on sending, since a
   * packet that waits is read twice.
   */
  static void countUnmarked(Packet packet) {
    if (packet.offload != Offload.NONE && packet.frameOffload == Offload.NONE) {
      packet.ingress.counters.add(PortCounter.RX_UNFINISHED_CHECKSUMS, 1);
    }
  }

  /**
   * Finishes an unmarked checksum in a frame for the host, which would otherwise drop it as
   * corrupt.
   */
  static void finishUnmarked(Packet packet) {
    if (packet.ingress.unmarkedChecksums
        && packet.hasHeader
        && packet.frameOffload == Offload.NONE) {
      findUnmarked(packet);
      if (packet.offload != Offload.NONE) {
        countUnmarked(packet);
        Splitter.finishChecksum(packet);
      }
    }
  }

  private static void findUnmarked(Packet packet) {
    if (!packet.fragment && packet.transport != Packet.HIDDEN) {
      packet.offload =
          findUnmarked(packet.ip, packet.length, packet.ipv6, packet.protocol, packet.transport);
    }
  }

  /**
   * {@return whether a packet with a plain, valid header may have an unmarked, unfinished checksum}
   */
  static boolean mayBeUnmarked(long ip, boolean ipv6, int length) {
    int protocol = Mem.getU8(ip + (ipv6 ? Ipv6.NEXT_HEADER : Ipv4.PROTOCOL));
    return (ipv6 && IpProtocol.isExtension(protocol))
        || findUnmarked(ip, length, ipv6, protocol, ipv6 ? Ipv6.HEADER : Ipv4.HEADER)
            != Offload.NONE;
  }

  /**
   * {@return the {@link Offload} for an unfinished checksum, which in a tunnel is the innermost} An
   * unfinished checksum equals the pseudo-header's sum, or zero in SCTP. Finishing a valid one that
   * happens to look the same leaves it unchanged.
   */
  private static long findUnmarked(long ip, int length, boolean ipv6, int protocol, int transport) {
    if (protocol == IpProtocol.SCTP) {
      int field = transport + Splitter.SCTP_CHECKSUM;
      return field + Integer.BYTES <= length && Mem.getInt(ip + field) == 0
          ? Offload.checksum(transport, Splitter.SCTP_CHECKSUM)
          : Offload.NONE;
    }
    int field = protocol == IpProtocol.TCP ? Tcp.CHECKSUM : Udp.CHECKSUM;
    if ((protocol == IpProtocol.TCP || protocol == IpProtocol.UDP)
        && transport + field + 2 <= length
        && Mem.getU16(ip + transport + field)
            == Checksum.fold(Checksum.pseudoHeader(ip, ipv6, protocol, length - transport))) {
      return Offload.checksum(transport, field);
    }
    int at = Tunnel.findInner(ip, length, protocol, transport);
    if (at == Tunnel.NONE) {
      return Offload.NONE;
    }
    long inner = ip + at;
    boolean innerIpv6 = Mem.getU8(inner) >>> 4 == 6;
    int header = innerIpv6 ? Ipv6.HEADER : (Mem.getU8(inner) & 0xF) * 4;
    if (!innerIpv6 && (header < Ipv4.HEADER || Ipv4.isFragment(inner))) {
      return Offload.NONE;
    }
    int innerProtocol = Mem.getU8(inner + (innerIpv6 ? Ipv6.NEXT_HEADER : Ipv4.PROTOCOL));
    return Offload.shifted(findUnmarked(inner, length - at, innerIpv6, innerProtocol, header), at);
  }

  /** {@return whether it is GRE with the checksum of RFC 2784 section 2.5} */
  static boolean hasGreChecksum(Packet packet) {
    return packet.protocol == IpProtocol.GRE
        && (Mem.getU8(packet.ip + packet.transport) & 0x80) != 0;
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
        || Offload.csumOffset(work) != (tcp ? Tcp.CHECKSUM : Udp.CHECKSUM)
        || packet.fragment) {
      return false;
    }
    int header = tcp ? (Mem.getU8(packet.ip + start + 12) >>> 4) * 4 : Udp.HEADER;
    int payload = packet.length - start - header;
    if ((tcp && header < Tcp.HEADER)
        || payload <= 0
        || payload > Offload.gsoSize(work) * MAX_SEGMENTS) {
      return false;
    }
    packet.segmentHeaders = start + header;
    packet.innerIp = 0;
    if (start == packet.transport) {
      return packet.protocol == (tcp ? IpProtocol.TCP : IpProtocol.UDP);
    }
    return findInnerIp(packet, start);
  }

  /**
   * Linux describes a tunnel's GSO frame by the inner transport header alone. The inner IP header
   * is the one just before it whose length reaches the end of the packet.
   */
  private static boolean findInnerIp(Packet packet, int start) {
    if (!packet.hasTransportBytes(Udp.HEADER)) {
      return false;
    }
    int earliest =
        switch (packet.protocol) {
          case IpProtocol.UDP -> packet.transport + Udp.HEADER;
          case IpProtocol.IPV4, IpProtocol.IPV6 -> packet.transport;
          case IpProtocol.GRE ->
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
