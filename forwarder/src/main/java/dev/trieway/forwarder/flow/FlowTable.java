package dev.trieway.forwarder.flow;

import static java.util.Objects.requireNonNull;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.ip.Checksum;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Tcp;
import dev.trieway.forwarder.ip.Udp;
import dev.trieway.forwarder.linux.BpfRing;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.MemoryArea;
import dev.trieway.forwarder.table.RetiredRecords;
import dev.trieway.forwarder.table.TableMemory;
import java.nio.ByteBuffer;
import java.security.SecureRandom;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Caches Linux's decisions for single flows, so that the XDP program can repeat them. An entry is
 * one direction of a connection, or the member of a multipath route that a pair of addresses takes.
 * One thread writes it.
 *
 * <pre>
 * key         0 family (8) | is a member (8) | protocol (8) | ports or flow label (32)
 *             8 source | 16 destination                   the high halves; the low are 64 further
 * any entry   44 deadline | 61 used
 * connection  24 new source | 32 new destination | 40 new ports | 48 mark | 52 change of the IP
 *             checksum | 54 of the transport's | 56 egress | 58 wanted egress | 60 state | 62 ended
 *             64 the other direction's offset
 * member      40 adjacency | 48 the group's word
 * report      the key's first 24 bytes | 24 and 32 the low halves | 40 detail
 * </pre>
 *
 * An entry is in one of the {@link #WAYS} slots that its hash selects. The program writes only
 * "used", "ended" and "wanted egress". It trusts an entry until its deadline, so a stalled writer
 * only sends packets back to Linux. It counts the keys that it misses, and reports those that it
 * misses often, so short connections never reach the writer. The table lasts as long as the
 * process.
 */
public final class FlowTable {
  public static final int SLOTS = 1 << 17;
  public static final int WAYS = 4;
  public static final int BYTES = 128;

  public static final int KEY = 0;
  public static final int SOURCE = 8;
  public static final int DESTINATION = 16;
  public static final int NEW_SOURCE = 24;
  public static final int NEW_DESTINATION = 32;
  public static final int NEW_PORTS = 40;
  public static final int DEADLINE = 44;
  public static final int MARK = 48;
  public static final int IP_CHECKSUM_DELTA = 52;
  public static final int TRANSPORT_CHECKSUM_DELTA = 54;
  public static final int EGRESS = 56;
  public static final int WANTED_EGRESS = 58;
  public static final int STATE = 60;
  public static final int USED = 61;
  public static final int ENDED = 62;
  public static final int REVERSE_ENTRY = 64;
  public static final int LOW_HALF = 64;
  public static final int ADJACENCY = 40;
  public static final int GROUP = 48;

  public static final int PROTOCOL_SHIFT = 32;
  public static final long MEMBER = 1L << 40;
  public static final int FAMILY_SHIFT = 48;

  /**
   * A deadline is the monotonic clock in nanoseconds shifted right by this, so a unit is about a
   * millisecond.
   */
  public static final int TIME_SHIFT = 20;

  /** A deadline that seems further ahead than this is in the past, and its 32 bits have wrapped. */
  public static final int MAX_LIFETIME = 1 << 12;

  public static final int NO_PORT = 0xFFFF;

  /** A key is reported when it has been missed this often within a period of 2^30 ns. */
  public static final int MISSES_TO_REPORT = 8;

  public static final int PERIOD_SHIFT = 30;
  public static final int MISS_SLOTS = 1 << 16;

  public static final int REPORT_BYTES = 48;
  public static final int REPORT_LOWS = 24;
  public static final int REPORT_DETAIL = 40;
  public static final int RING_BYTES = 1 << 20;

  /** A key that the program often fails to find. */
  public sealed interface Report {}

  /**
   * A connection without an entry. {@code forHost} means that its destination is local, unless NAT
   * changes it.
   */
  public record ConnectionReport(Tuple tuple, boolean forHost) implements Report {}

  /**
   * A pair of addresses that arrived on a port and was routed to a multipath group, without an
   * entry.
   */
  public record MemberReport(Pair pair, int ingress, int group) implements Report {}

  /**
   * The fields that Linux's multipath hash policy 0 covers. In IPv4 the protocol and the label are
   * 0.
   */
  public record Pair(Address source, Address destination, int protocol, int flowLabel) {}

  /** Random, so that hosts cannot choose tuples that collide. */
  public final long seed = new SecureRandom().nextLong();

  public final MemoryArea entries;
  public final MemoryArea misses;

  /**
   * An occupancy bit for each slot, one byte for each {@link #WAYS} slots. Most misses read only
   * this small array.
   */
  public final MemoryArea taken;

  public final BpfRing reports;

  private final RetiredRecords retired;

  /** Call it after the memory has been moved into BPF maps. */
  public FlowTable(TableMemory memory) throws LinuxException {
    retired = new RetiredRecords(memory.grace());
    entries = memory.allocate((long) SLOTS * BYTES);
    misses = memory.allocate((long) MISS_SLOTS * Integer.BYTES);
    taken = memory.allocate(SLOTS / WAYS);
    reports = new BpfRing(RING_BYTES);
  }

  /** Waits up to the timeout for reports, and passes each to the reader. */
  public void readReports(Duration timeout, Consumer<Report> reader) throws LinuxException {
    reports.map().awaitReadable(timeout);
    retired.reclaim();
    reports.drain(at -> reader.accept(report(at)));
  }

  /**
   * {@return the entries of a connection's two directions, or none if there is no room} They are
   * expired until {@link Entry#trustUntil} is called.
   */
  public List<Entry> add(Tuple original, Tuple reply, int state, int mark) {
    Entry forward = claim(keyOf(original), original.source(), original.destination());
    Entry back = claim(keyOf(reply), reply.source(), reply.destination());
    if (forward == null || back == null) {
      Stream.of(forward, back).filter(Objects::nonNull).forEach(Entry::remove);
      return List.of();
    }
    forward.fill(original, reply.reversed(), state, mark, back);
    back.fill(reply, original.reversed(), state | FlowState.REPLY, mark, forward);
    forward.publish();
    back.publish();
    return List.of(forward, back);
  }

  /** {@return the entry of a pair, or null if there is no room} */
  public @Nullable Entry add(Pair pair) {
    long key = key(pair.source.family(), pair.protocol, pair.flowLabel) | MEMBER;
    Entry entry = claim(key, pair.source, pair.destination);
    if (entry != null) {
      entry.publish();
    }
    return entry;
  }

  /**
   * Applies the NAT of the entry at this offset to a copy of a packet, as the program did to the
   * packet. Any thread may call.
   *
   * @return the translated tuple
   */
  public Tuple translate(int offset, ByteBuffer ip, int transport) {
    long at = entries.address() + (offset & (entries.bytes() - BYTES));
    boolean ipv4 = ip.get(0) >> 4 == 4;
    int protocol = ip.get(ipv4 ? Ipv4.PROTOCOL : Ipv6.NEXT_HEADER);
    int ports = Mem.getInt(at + NEW_PORTS);
    Tuple out =
        new Tuple(
            protocol,
            address(at + NEW_SOURCE, ipv4),
            ports >>> 16,
            address(at + NEW_DESTINATION, ipv4),
            (char) ports);
    ip.put(ipv4 ? Ipv4.SOURCE : Ipv6.SOURCE, out.source().toBytes());
    ip.put(ipv4 ? Ipv4.DESTINATION : Ipv6.DESTINATION, out.destination().toBytes());
    ip.putInt(transport, ports);
    if (ipv4) {
      ip.putChar(Ipv4.CHECKSUM, adjusted(ip.getChar(Ipv4.CHECKSUM), at + IP_CHECKSUM_DELTA));
    }
    int field = transport + (protocol == IpProtocol.TCP ? Tcp.CHECKSUM : Udp.CHECKSUM);
    if (protocol == IpProtocol.TCP || ip.getChar(field) != 0) {
      char checksum = adjusted(ip.getChar(field), at + TRANSPORT_CHECKSUM_DELTA);
      ip.putChar(field, checksum == 0 && protocol == IpProtocol.UDP ? 0xFFFF : checksum);
    }
    return out;
  }

  private static Address address(long at, boolean ipv4) {
    return ipv4
        ? Address.ipv4((int) (Mem.getLong(at) >>> 32))
        : Address.ipv6(Mem.getLong(at), Mem.getLong(at + LOW_HALF));
  }

  private static char adjusted(char checksum, long change) {
    return (char) ~Checksum.fold((checksum ^ 0xFFFFL) + Mem.getU16Be(change));
  }

  private @Nullable Entry claim(long key, Address source, Address destination) {
    long hash = seed;
    if (source.family() == Family.IPV6) {
      hash = Flow.mix(Flow.mix(hash ^ source.low()) + destination.low());
    }
    hash = Flow.mix(Flow.mix(Flow.mix(hash ^ source.high()) + destination.high()) + key);
    for (int way = 0; way < WAYS; way++) {
      int slot = (int) (hash & (SLOTS - 1)) ^ way;
      if ((Mem.getU8(takenByte(slot)) & takenBit(slot)) == 0) {
        flipTaken(slot);
        Entry entry = new Entry(slot, key);
        Mem.zero(entry.at, BYTES);
        entry.putAddress(SOURCE, source);
        entry.putAddress(DESTINATION, destination);
        entry.trustUntil(System.nanoTime() - 1_000_000_000);
        return entry;
      }
    }
    return null;
  }

  private void flipTaken(int slot) {
    Mem.putU8(takenByte(slot), Mem.getU8(takenByte(slot)) ^ takenBit(slot));
  }

  private long takenByte(int slot) {
    return taken.address() + slot / WAYS;
  }

  private static int takenBit(int slot) {
    return 1 << (slot % WAYS);
  }

  private static long keyOf(Tuple tuple) {
    return key(tuple.family(), tuple.protocol(), tuple.ports());
  }

  private static long key(Family family, int protocol, int detail) {
    return (long) Adjacencies.keyWord(0, family) << FAMILY_SHIFT
        | (long) protocol << PROTOCOL_SHIFT
        | Integer.toUnsignedLong(detail);
  }

  private static Report report(long at) {
    long key = Mem.getLong(at + KEY);
    Family family = requireNonNull(Adjacencies.family((int) (key >>> FAMILY_SHIFT)));
    Address source = new Address(family, Mem.getLong(at + SOURCE), Mem.getLong(at + REPORT_LOWS));
    Address destination =
        new Address(
            family, Mem.getLong(at + DESTINATION), Mem.getLong(at + REPORT_LOWS + Long.BYTES));
    int protocol = (int) (key >>> PROTOCOL_SHIFT) & 0xFF;
    long detail = Mem.getLong(at + REPORT_DETAIL);
    return (key & MEMBER) != 0
        ? new MemberReport(
            new Pair(source, destination, protocol, (int) key), (int) (detail >>> 32), (int) detail)
        : new ConnectionReport(
            new Tuple(protocol, source, (int) key >>> 16, destination, (char) key), detail != 0);
  }

  /** One slot, until it is removed. */
  public final class Entry {
    private final int slot;
    private final long key;
    private final long at;

    private Entry(int slot, long key) {
      this.slot = slot;
      this.key = key;
      at = entries.address() + (long) slot * BYTES;
    }

    public void trustUntil(long deadlineNs) {
      Mem.putIntRelease(at + DEADLINE, (int) (deadlineNs >>> TIME_SHIFT));
    }

    /** {@return whether the program has used this entry since the last call} */
    public boolean takeUsedFlag() {
      boolean used = Mem.getU8(at + USED) != 0;
      if (used) {
        Mem.putU8(at + USED, 0);
      }
      return used;
    }

    /** {@return whether a SYN, FIN or RST has passed} */
    public boolean hasEnded() {
      return Mem.getU8(at + ENDED) != 0;
    }

    /**
     * {@return the egress port that the program's route lookup chose, or {@link #NO_PORT} if it has
     * named none}
     */
    public int wantedEgress() {
      return Mem.getU16Acquire(at + WANTED_EGRESS);
    }

    /** Lets the program forward the flow, through this port only. */
    public void allow(int egress) {
      Mem.putU16Release(at + EGRESS, egress);
    }

    /** Stores the next hop that Linux chose. It is valid while the route has this group. */
    public void setMember(int group, int adjacency) {
      Mem.putIntRelease(at + ADJACENCY, adjacency);
      Mem.putIntRelease(at + GROUP, group);
    }

    /** Removes the entry. Its slot is reused only after a grace period. */
    public void remove() {
      Mem.putLongRelease(at + KEY, 0);
      retired.add(() -> flipTaken(slot));
    }

    private void fill(Tuple in, Tuple out, int state, int mark, Entry reverse) {
      putAddress(NEW_SOURCE, out.source());
      putAddress(NEW_DESTINATION, out.destination());
      Mem.putInt(at + NEW_PORTS, out.ports());
      long addresses =
          checksumDelta(in.source(), out.source())
              + checksumDelta(in.destination(), out.destination());
      Mem.putU16Be(at + IP_CHECKSUM_DELTA, Checksum.fold(addresses));
      Mem.putU16Be(
          at + TRANSPORT_CHECKSUM_DELTA,
          Checksum.fold(addresses + checksumDelta(in.ports(), out.ports())));
      Mem.putInt(at + MARK, mark);
      Mem.putU16(at + EGRESS, NO_PORT);
      Mem.putU16(at + WANTED_EGRESS, NO_PORT);
      Mem.putU8(at + STATE, state);
      Mem.putInt(at + REVERSE_ENTRY, reverse.slot * BYTES);
    }

    /**
     * The release store makes the other fields visible before the key, which readers match first.
     */
    private void publish() {
      Mem.putLongRelease(at + KEY, key);
    }

    private void putAddress(int field, Address address) {
      Mem.putLong(at + field, address.high());
      Mem.putLong(at + field + LOW_HALF, address.low());
    }

    /** RFC 1624: the amount to add to a checksum's sum. It is never 0. */
    private static long checksumDelta(Address from, Address to) {
      return checksumDelta(from.high(), to.high()) + checksumDelta(from.low(), to.low());
    }

    private static long checksumDelta(long from, long to) {
      return (~from >>> 32) + (~from & 0xFFFF_FFFFL) + (to >>> 32) + (to & 0xFFFF_FFFFL);
    }
  }
}
