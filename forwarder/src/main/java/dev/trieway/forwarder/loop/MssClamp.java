package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.ip.Checksum;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Tcp;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.policy.Policy;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.port.Offload;
import dev.trieway.forwarder.table.NextHopReader;

/** Lowers the maximum segment size in a SYN to what the ingress and egress ports allow. */
record MssClamp(PolicyTable policy, NextHopReader tables) {
  private static final int END = 0;
  private static final int NOP = 1;

  /** {@return whether a packet with a plain, valid header may be a SYN} */
  static boolean mayBeSyn(long ip, boolean ipv6, int length) {
    int header = ipv6 ? Ipv6.HEADER : Ipv4.HEADER;
    int protocol = Mem.getU8(ip + (ipv6 ? Ipv6.NEXT_HEADER : Ipv4.PROTOCOL));
    if (protocol != IpProtocol.TCP) {
      return ipv6 && IpProtocol.isExtension(protocol);
    }
    return length > header + Tcp.HEADER && (Mem.getU8(ip + header + Tcp.FLAGS) & Tcp.SYN) != 0;
  }

  void apply(Packet packet, PortState egress) {
    long tcp = packet.ip + packet.transport;
    if (packet.protocol != IpProtocol.TCP
        || packet.fragment
        || !packet.hasTransportBytes(Tcp.HEADER)
        || (Mem.getU8(tcp + Tcp.FLAGS) & Tcp.SYN) == 0) {
      return;
    }
    int at =
        findMss(
            tcp,
            Math.min(
                (Mem.getU8(tcp + Tcp.DATA_OFFSET) >>> 4) * 4, packet.length - packet.transport));
    int maxMss = Math.min(maxMss(packet.ingress, packet.ipv6), maxMss(egress, packet.ipv6));
    int mss = at == 0 ? 0 : Mem.getU16Be(tcp + at);
    if (mss <= maxMss) {
      return;
    }
    Mem.putU16Be(tcp + at, maxMss);
    if (!Offload.needsChecksum(packet.offload)) {
      // RFC 1624. At an odd offset the bytes change places in the sum.
      long change = (long) ((mss ^ 0xFFFF) + maxMss) << (at % 2 * Byte.SIZE);
      Mem.putU16Be(
          tcp + Tcp.CHECKSUM, ~Checksum.fold((Mem.getU16Be(tcp + Tcp.CHECKSUM) ^ 0xFFFF) + change));
    }
  }

  /** {@return the offset of the first MSS option's value, or 0} */
  private static int findMss(long tcp, int end) {
    int at = Tcp.HEADER;
    while (at + 4 <= end) {
      int option = Mem.getU16Be(tcp + at);
      int size = option >>> 8 == NOP ? 1 : option & 0xFF;
      if (option == Tcp.MSS_OPTION) {
        return at + 2;
      }
      if (option >>> 8 == END || size == 0) {
        break;
      }
      at += size;
    }
    return 0;
  }

  private int maxMss(PortState port, boolean ipv6) {
    int clamp = policy.mssClamp(port.number);
    if (clamp == Policy.CLAMP_TO_MTU) {
      return tables.mtu(port.number) - (ipv6 ? Ipv6.HEADER : Ipv4.HEADER) - Tcp.HEADER;
    }
    return clamp == 0 ? 0xFFFF : clamp;
  }
}
