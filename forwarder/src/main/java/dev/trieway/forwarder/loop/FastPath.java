package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.ip.FlowHash;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Protocol;
import dev.trieway.forwarder.nexthop.Adjacency;
import dev.trieway.forwarder.nexthop.NextHopReader;
import dev.trieway.forwarder.nexthop.PathList;
import dev.trieway.forwarder.port.Mem;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import org.jspecify.annotations.Nullable;

/**
 * Forwards the ordinary packets of a batch in stages: sort by family, check, look up, rewrite.
 *
 * <p>Each stage is a short loop over the batch, so the cache misses of many packets overlap, and no
 * stage branches on a packet's family, which no predictor could guess. Nothing is written to a
 * packet before the last stage. That one keeps the batch's order, and gives each packet that is not
 * ordinary to the {@link GeneralPath}, which starts afresh. So a check here may be too strict, and
 * never decides a drop.
 */
final class FastPath {
  private static final int SIZE = PacketBatch.CAPACITY;

  /** The length noted for a packet that failed a check. It fits no MTU. */
  private static final int NOT_ORDINARY = Integer.MAX_VALUE;

  /** 1 for the first bytes of the IPv4 addresses that may need a closer look. */
  private static final byte[] SUSPECT = new byte[256];

  static {
    for (int first = 0; first < SUSPECT.length; first++) {
      int highest = first << 24 | 0xFFFFFF;
      boolean linkLocal = Ipv4.isLinkLocal(first << 24 | 0xFE0000);
      SUSPECT[first] =
          (byte) (Ipv4.isMartian(highest) || Ipv4.isGroup(highest) || linkLocal ? 1 : 0);
    }
  }

  private final int worker;
  private final Ports ports;
  private final NextHopReader nextHops;
  private final LinkOutput output;
  private final GeneralPath generalPath;

  // By position in the batch
  private final int[] lengths = new int[SIZE];
  private final int[] values = new int[SIZE];

  /** The header's word with the lowered TTL, above the offset at which it goes. */
  private final long[] patches = new long[SIZE];

  // By position among the packets of one family
  private final int[] ipv4Positions = new int[SIZE];
  private final int[] ipv6Positions = new int[SIZE];
  private final int[] ipv4Keys = new int[SIZE];
  private final long[] ipv6Highs = new long[SIZE];
  private final long[] ipv6Lows = new long[SIZE];
  private final int[] results = new int[SIZE];
  private int ipv4Count;
  private int ipv6Count;

  FastPath(
      int worker, Ports ports, NextHopReader nextHops, LinkOutput output, GeneralPath generalPath) {
    this.worker = worker;
    this.ports = ports;
    this.nextHops = nextHops;
    this.output = output;
    this.generalPath = generalPath;
  }

  void forward(PortState port, PacketBatch batch) {
    sort(port, batch);
    if (ipv4Count > 0) {
      checkIpv4(port, batch);
      port.table.lookup(ipv4Keys, results, ipv4Count);
      spread(ipv4Positions, ipv4Count);
    }
    if (ipv6Count > 0) {
      checkIpv6(port, batch);
      port.table.lookup(ipv6Highs, ipv6Lows, results, ipv6Count);
      spread(ipv6Positions, ipv6Count);
    }
    for (int next = rewrite(port, batch, 0); next < batch.size(); ) {
      generalPath.forward(port, batch, next);
      next = rewrite(port, batch, next + 1);
    }
  }

  /** The first touch of each packet. Bit 5 of an IP header's first byte tells 6 from 4. */
  private void sort(PortState port, PacketBatch batch) {
    int link = port.headerLength;
    int fours = 0;
    int sixes = 0;
    long bytes = 0;
    for (int i = 0; i < batch.size(); i++) {
      int length = batch.length(i);
      bytes += length;
      if (length < link + Ipv4.HEADER) {
        lengths[i] = NOT_ORDINARY;
        continue;
      }
      int six = Mem.getU8(batch.address(i) + link) >>> 5 & 1;
      ipv4Positions[fours & (SIZE - 1)] = i;
      ipv6Positions[sixes & (SIZE - 1)] = i;
      fours += six ^ 1;
      sixes += six;
    }
    ipv4Count = fours;
    ipv6Count = sixes;
    port.counters.add(PortCounter.RX_BYTES, bytes);
  }

  private void checkIpv4(PortState port, PacketBatch batch) {
    int link = port.headerLength;
    long mac = port.mac;
    for (int k = 0; k < ipv4Count; k++) {
      int i = ipv4Positions[k];
      long frame = batch.address(i);
      long ip = frame + link;
      long first = Mem.getLong(ip);
      long second = Mem.getLong(ip + Ipv4.TTL);
      int destination = Mem.getInt(ip + Ipv4.DESTINATION);
      int length = Character.reverseBytes((char) (first >>> 16));
      long sum =
          (first & 0xFFFFFFFFL)
              + (first >>> 32)
              + (second & 0xFFFFFFFFL)
              + (second >>> 32)
              + (destination & 0xFFFFFFFFL);
      // Each difference is negative if its check fails.
      int margins =
          (length - Ipv4.HEADER) | (batch.length(i) - link - length) | (((int) second & 0xFF) - 2);
      long faults =
          linkFaults(frame, link, mac, Ethernet.TYPE_IPV4)
              | ((first & 0xFF) ^ Ipv4.PLAIN)
              | checksumFaults(sum)
              | margins >>> 31
              | SUSPECT[(int) (second >>> 32) & 0xFF]
              | SUSPECT[destination & 0xFF];
      lengths[i] = faults == 0 ? length : NOT_ORDINARY;
      patches[i] = (long) Ipv4.nextHopWord((int) second) << 32 | Ipv4.TTL;
      ipv4Keys[k] = Integer.reverseBytes(destination);
    }
  }

  /** {@return 0 if the sum folds to 0xFFFF} A header's sum is not 0, and is below 2^35. */
  private static int checksumFaults(long sum) {
    int narrow = (int) (sum & 0xFFFF) + (int) (sum >>> 16);
    return ((narrow & 0xFFFF) + (narrow >>> 16)) ^ 0xFFFF;
  }

  private void checkIpv6(PortState port, PacketBatch batch) {
    int link = port.headerLength;
    long mac = port.mac;
    for (int k = 0; k < ipv6Count; k++) {
      int i = ipv6Positions[k];
      long frame = batch.address(i);
      long ip = frame + link;
      int available = batch.length(i) - link;
      if (available < Ipv6.HEADER) {
        lengths[i] = NOT_ORDINARY;
        continue;
      }
      int word = Mem.getInt(ip + Ipv6.PAYLOAD_LENGTH);
      int length = Ipv6.HEADER + Character.reverseBytes((char) word);
      long high = Mem.getLongBe(ip + Ipv6.DESTINATION);
      // An ordinary address starts with a byte from 0x01 to 0xFD.
      int sourceStart = Mem.getU8(ip + Ipv6.SOURCE);
      int destinationStart = (int) (high >>> 56);
      int margins =
          (available - length)
              | ((word >>> 24) - 2)
              | ((word >>> 16 & 0xFF) - (Protocol.HOP_BY_HOP + 1))
              | (sourceStart - 1)
              | (0xFD - sourceStart)
              | (destinationStart - 1)
              | (0xFD - destinationStart);
      long faults =
          linkFaults(frame, link, mac, Ethernet.TYPE_IPV6)
              | (Mem.getU8(ip) >>> 4 ^ 6)
              | margins >>> 31;
      lengths[i] = faults == 0 ? length : NOT_ORDINARY;
      patches[i] = (long) Ipv6.nextHopWord(word) << 32 | Ipv6.PAYLOAD_LENGTH;
      ipv6Highs[k] = high;
      ipv6Lows[k] = Mem.getLongBe(ip + Ipv6.DESTINATION + 8);
    }
  }

  private static long linkFaults(long frame, int link, long mac, int type) {
    if (link == 0) {
      return 0;
    }
    return (Ethernet.destination(frame) ^ mac)
        | (Mem.getU16(frame + Ethernet.TYPE) ^ Character.reverseBytes((char) type));
  }

  private void spread(int[] positions, int count) {
    for (int k = 0; k < count; k++) {
      values[positions[k]] = results[k];
    }
  }

  /** {@return the position of the first packet that is not ordinary, or the batch's size} */
  private int rewrite(PortState port, PacketBatch batch, int from) {
    int link = port.headerLength;
    int size = batch.size();
    @Nullable PathList[] lists = nextHops.lists();
    for (int i = from; i < size; i++) {
      int length = lengths[i];
      PathList list = NextHopReader.get(lists, values[i]);
      if (list == null) {
        return i;
      }
      long ip = batch.address(i) + link;
      long patch = patches[i];
      Adjacency adjacency = list.only();
      if (adjacency == null) {
        if (list.size() == 0 || length == NOT_ORDINARY) {
          return i;
        }
        adjacency = list.pick(FlowHash.of(ip, length, (int) patch == Ipv6.PAYLOAD_LENGTH));
      }
      PortState egress = ports.get(adjacency.port());
      int header = egress.headerLength;
      long mac = adjacency.mac();
      if (((egress.mtu - length) | (link - header) | (SIZE - 1 - egress.outgoing.size())) < 0) {
        return i;
      }
      if (header != 0) {
        if (mac == Adjacency.UNRESOLVED) {
          return i;
        }
        Ethernet.putAddresses(ip - header, mac, egress.mac);
      }
      Mem.putInt(ip + (int) patch, (int) (patch >>> 32));
      adjacency.count(worker, length);
      output.add(egress, ip - header, header + length);
    }
    return size;
  }
}
