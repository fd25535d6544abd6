package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.Offload;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.table.NextHopReader;
import dev.trieway.forwarder.table.PortTable;
import dev.trieway.forwarder.table.ResolvedRoute;
import java.util.Arrays;

/**
 * The first stages of the {@link FastPath}: sorts a batch by family, checks the headers and looks
 * the packets up. It writes to no packet.
 *
 * <p>Each stage is a short loop over the batch, so the cache misses of many packets overlap, and
 * none branches on a packet's family, which no predictor could guess.
 */
final class BatchCheck {
  /**
   * The length stored for a packet that failed a check. It exceeds every MTU, so the rewrite skips
   * the packet.
   */
  static final int NOT_ORDINARY = Integer.MAX_VALUE;

  /** The length stored for a packet that a filter has dropped. */
  static final int DROPPED = NOT_ORDINARY - 1;

  private static final int SIZE = PacketBatch.CAPACITY;

  /** 1 for the first bytes of the IPv4 addresses that are never routed. */
  private static final byte[] UNROUTED = new byte[256];

  /** The first two bytes of a link-local IPv4 address, as they are loaded. */
  private static final int LINK_LOCAL = 0xFEA9;

  static {
    for (int first = 0; first < UNROUTED.length; first++) {
      int highest = first << 24 | 0xFFFFFF;
      UNROUTED[first] = (byte) (Ipv4.isMartian(highest) || Ipv4.isGroup(highest) ? 1 : 0);
    }
  }

  // By position in the batch
  final int[] lengths = new int[SIZE];
  final int[] values = new int[SIZE];

  /** The length of the link header. */
  final int[] linkLengths = new int[SIZE];

  /** The header word with the lowered TTL in the high 32 bits, and its offset in the low. */
  final long[] ttlPatches = new long[SIZE];

  /** The port or sub-port of each frame, if {@link #tagged}. */
  final PortState[] ingresses = new PortState[SIZE];

  /** Whether frames of this batch may belong to sub-ports. */
  boolean tagged;

  private final NextHopReader tables;
  private final ResolvedRoute returnRoute = new ResolvedRoute();

  // By position among the packets of one family
  final int[] ipv4Positions = new int[SIZE];
  final int[] ipv6Positions = new int[SIZE];
  final int[] ipv4Keys = new int[SIZE];
  final long[] ipv6Highs = new long[SIZE];
  final long[] ipv6Lows = new long[SIZE];
  private final int[] results = new int[SIZE];
  int ipv4Count;
  int ipv6Count;

  BatchCheck(NextHopReader tables) {
    this.tables = tables;
    Arrays.fill(ingresses, PortState.ABSENT);
  }

  static boolean isIpv6(long patch) {
    return (int) patch == Ipv6.PAYLOAD_LENGTH;
  }

  static int dscp(long ip, boolean ipv6) {
    return Mem.getU16Be(ip) >>> (ipv6 ? 6 : 2) & 0x3F;
  }

  void run(PortState port, PacketBatch batch) {
    tagged = batch.hasMetadata() || !port.subPorts.isEmpty();
    sort(port, batch);
    if (ipv4Count > 0) {
      checkIpv4(batch);
      port.table.lookup(ipv4Keys, results, ipv4Count);
      scatterResults(ipv4Positions, ipv4Count);
    }
    if (ipv6Count > 0) {
      checkIpv6(batch);
      port.table.lookup(ipv6Highs, ipv6Lows, results, ipv6Count);
      scatterResults(ipv6Positions, ipv6Count);
    }
    if (tagged
        || port.unmarkedChecksums
        || tables.reversePath(port.number, false) != PortTable.REVERSE_PATH_OFF) {
      for (int i = 0; i < batch.size(); i++) {
        if (lengths[i] != NOT_ORDINARY && !passesPortChecks(port, batch, i)) {
          lengths[i] = NOT_ORDINARY;
        }
      }
    }
  }

  /**
   * Splits the batch by family, and is the first to read each packet. Bit 5 of an IP header's first
   * byte is set for version 6.
   */
  private void sort(PortState port, PacketBatch batch) {
    long mac = tables.portMac(port.number);
    int ipv4Seen = 0;
    int ipv6Seen = 0;
    long bytes = 0;
    for (int i = 0; i < batch.size(); i++) {
      long frame = batch.address(i);
      int length = batch.length(i);
      int link = port.headerLength;
      bytes += length;
      if (length < link + Ipv4.HEADER) {
        link = -1;
      } else if (tagged) {
        link = readTag(port, batch, i);
      } else if (link != 0
          && Ethernet.destination(frame) != mac
          && !port.hasVirtualMac(Ethernet.destination(frame))) {
        link = -1;
      }
      if (link < 0) {
        lengths[i] = NOT_ORDINARY;
        continue;
      }
      linkLengths[i] = link;
      int six = Mem.getU8(frame + link) >>> 5 & 1;
      ipv4Positions[ipv4Seen & (SIZE - 1)] = i;
      ipv6Positions[ipv6Seen & (SIZE - 1)] = i;
      ipv4Seen += six ^ 1;
      ipv6Seen += six;
    }
    ipv4Count = ipv4Seen;
    ipv6Count = ipv6Seen;
    port.counters.add(PortCounter.RX_BYTES, bytes);
  }

  /** {@return the length of the link header, or -1 if the frame is not ordinary} */
  private int readTag(PortState port, PacketBatch batch, int i) {
    long frame = batch.address(i);
    int link = port.headerLength;
    int tag = batch.vlanTag(i);
    if (link == 0 || batch.offload(i) != Offload.NONE) {
      return -1;
    }
    if (tag == 0 && Mem.getU16Be(frame + Ethernet.TYPE) == Ethernet.TYPE_VLAN) {
      tag = Mem.getIntBe(frame + Ethernet.TYPE);
      link = Ethernet.TAGGED_HEADER;
    }
    PortState ingress = tag == 0 ? port : port.forTag(tag);
    if (ingress == null
        || !ingress.isUp()
        || batch.length(i) < link + Ipv4.HEADER
        || (Ethernet.destination(frame) != tables.portMac(ingress.number)
            && !ingress.hasVirtualMac(Ethernet.destination(frame)))) {
      return -1;
    }
    ingresses[i] = ingress;
    return link;
  }

  private void checkIpv4(PacketBatch batch) {
    for (int k = 0; k < ipv4Count; k++) {
      int i = ipv4Positions[k];
      int link = linkLengths[i];
      long ip = batch.address(i) + link;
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
          (length - Ipv4.HEADER)
              | (batch.length(i) - link - length)
              | (((int) second & 0xFF) - 2)
              | (((char) (second >>> 32) ^ LINK_LOCAL) - 1)
              | (((char) destination ^ LINK_LOCAL) - 1);
      long faults =
          typeFaults(ip, link, Ethernet.TYPE_IPV4)
              | ((first & 0xFF) ^ Ipv4.PLAIN)
              | checksumFaults(sum)
              | margins >>> 31
              | UNROUTED[(int) (second >>> 32) & 0xFF]
              | UNROUTED[destination & 0xFF];
      lengths[i] = faults == 0 ? length : NOT_ORDINARY;
      ttlPatches[i] = (long) Ipv4.decrementTtlWord((int) second) << 32 | Ipv4.TTL;
      ipv4Keys[k] = Integer.reverseBytes(destination);
    }
  }

  /** {@return 0 if the sum folds to 0xFFFF} A header's sum is not 0, and is below 2^35. */
  private static int checksumFaults(long sum) {
    int narrow = (int) (sum & 0xFFFF) + (int) (sum >>> 16);
    return ((narrow & 0xFFFF) + (narrow >>> 16)) ^ 0xFFFF;
  }

  private void checkIpv6(PacketBatch batch) {
    for (int k = 0; k < ipv6Count; k++) {
      int i = ipv6Positions[k];
      int link = linkLengths[i];
      long ip = batch.address(i) + link;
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
              | ((word >>> 16 & 0xFF) - (IpProtocol.HOP_BY_HOP + 1))
              | (sourceStart - 1)
              | (0xFD - sourceStart)
              | (destinationStart - 1)
              | (0xFD - destinationStart);
      int faults =
          typeFaults(ip, link, Ethernet.TYPE_IPV6) | (Mem.getU8(ip) >>> 4 ^ 6) | margins >>> 31;
      lengths[i] = faults == 0 ? length : NOT_ORDINARY;
      ttlPatches[i] = (long) Ipv6.decrementTtlWord(word) << 32 | Ipv6.PAYLOAD_LENGTH;
      ipv6Highs[k] = high;
      ipv6Lows[k] = Mem.getLongBe(ip + Ipv6.DESTINATION + 8);
    }
  }

  private static int typeFaults(long ip, int link, int type) {
    return link == 0 ? 0 : Mem.getU16(ip - 2) ^ Character.reverseBytes((char) type);
  }

  private void scatterResults(int[] positions, int count) {
    for (int k = 0; k < count; k++) {
      values[positions[k]] = results[k];
    }
  }

  /**
   * {@return whether a packet passes the checksum and reverse-path checks that only some ports
   * need} It also repeats the lookup for a sub-port that has its own table.
   */
  private boolean passesPortChecks(PortState port, PacketBatch batch, int i) {
    PortState ingress = tagged ? ingresses[i] : port;
    long ip = batch.address(i) + linkLengths[i];
    boolean ipv6 = isIpv6(ttlPatches[i]);
    if (port.unmarkedChecksums && OffloadInput.mayBeUnmarked(ip, ipv6, lengths[i])) {
      return false;
    }
    if (ingress.settings.table() != port.settings.table()) {
      values[i] = lookUp(ingress, ip + (ipv6 ? Ipv6.DESTINATION : Ipv4.DESTINATION), ipv6);
    }
    int check = tables.reversePath(ingress.number, ipv6);
    if (check == PortTable.REVERSE_PATH_OFF) {
      return true;
    }
    int value = lookUp(ingress, ip + (ipv6 ? Ipv6.SOURCE : Ipv4.SOURCE), ipv6);
    tables.follow(value, dscp(ip, ipv6), 0, returnRoute);
    return returnRoute.backtracks == 0
        && tables.strictestCheck(returnRoute, ingress.number) >= check;
  }

  private static int lookUp(PortState port, long address, boolean ipv6) {
    return ipv6
        ? port.table.lookup(true, Mem.getLongBe(address), Mem.getLongBe(address + Long.BYTES))
        : port.table.lookup(false, (long) Mem.getIntBe(address) << 32, 0);
  }
}
