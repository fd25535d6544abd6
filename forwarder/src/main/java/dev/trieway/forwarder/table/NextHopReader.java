package dev.trieway.forwarder.table;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.memory.Mem;
import org.jspecify.annotations.Nullable;

/**
 * One worker's view of a {@link NextHopTable}. It takes no lock and allocates nothing. All its
 * methods belong between {@link #enter} and {@link #exit}.
 */
public final class NextHopReader {
  /** Enough for a chain at every prefix length. It also ends a loop among lists. */
  private static final int MAX_LISTS = 256;

  private final NextHopTable table;
  private final GracePeriod grace;
  private final int worker;

  private long lists;
  private int listCount;
  private long blocks;
  private long adjacencies;
  private long ports;
  private long counterRows;

  NextHopReader(NextHopTable table, int worker) {
    this.table = table;
    this.worker = worker;
    grace = table.memory().grace;
  }

  /** Call it before a FIB lookup. No record is reused or moved until {@link #exit}. */
  public void enter() {
    grace.enter(worker);
    locate();
    counterRows = table.counterRows.workerCopy(worker);
  }

  public void exit() {
    grace.exit(worker);
  }

  void locate() {
    MemoryArea words = table.lists.region.area();
    lists = words.address();
    listCount = words.bytes() / Long.BYTES;
    blocks = table.blocks.region.address();
    adjacencies = table.adjacencies.region.address();
    ports = table.ports().region.address();
  }

  /** {@return the {@link PathListWord} of a FIB value} */
  public long word(int value) {
    return value >= 0 && value < listCount
        ? Mem.getLong(lists + (long) value * Long.BYTES)
        : PathListWord.UNUSED;
  }

  /** Follows a FIB value to its end, for a packet with this DSCP and {@link Flow#hash}. */
  public void follow(int value, int dscp, long flowHash, ResolvedRoute route) {
    route.backtracks = 0;
    route.mtu = Integer.MAX_VALUE;
    route.adjacency = Adjacencies.NONE;
    int id = value;
    for (int i = 0; i < MAX_LISTS; i++) {
      long word = word(id);
      int kind = PathListWord.kind(word);
      int next = PathListWord.next(word);
      if (kind == PathListWord.CHAIN) {
        int choice = Mem.getInt(blocks + PathListWord.block(word) + (long) dscp * Integer.BYTES);
        route.backtracks += choice >>> 31;
        id = choice < 0 ? next : choice;
        continue;
      }
      if (kind == PathListWord.MTU) {
        route.mtu = Math.min(route.mtu, PathListWord.operand(word));
        id = next;
        continue;
      }
      if ((kind == PathListWord.SINGLE || kind == PathListWord.GROUP)
          && !pick(word, flowHash, route)) {
        kind = PathListWord.NO_PATH;
      }
      if (kind != PathListWord.NO_PATH || next < 0) {
        route.id = kind == PathListWord.UNUSED ? -1 : id;
        route.word = word;
        route.kind = kind;
        return;
      }
      id = next;
    }
    route.id = -1;
    route.kind = PathListWord.UNUSED;
  }

  /** {@return whether any path is alive} The chosen one is stored in the route. */
  private boolean pick(long word, long flowHash, ResolvedRoute route) {
    if (PathListWord.kind(word) == PathListWord.SINGLE) {
      route.member = 0;
      route.adjacency =
          dead(PathListWord.operand(word)) == 0 ? PathListWord.operand(word) : Adjacencies.NONE;
      return route.adjacency != Adjacencies.NONE;
    }
    long group = blocks + PathListWord.block(word);
    int count = Mem.getInt(group);
    long best = Long.MAX_VALUE;
    for (int i = 0; i < count; i++) {
      long member = member(group, i);
      if (dead(Mem.getInt(member + PathListWord.ADJACENCY)) == 0) {
        int weightPenalty = Mem.getInt(member + PathListWord.WEIGHT_PENALTY);
        long score =
            Rendezvous.score(
                blocks + VariableRecords.QUANTILES, flowHash, Mem.getLong(member), weightPenalty);
        long lead = (score | i) - best;
        best +=
            lead & lead >> 63; // A branch-free minimum, since a branch here would be unpredictable.
      }
    }
    if (best == Long.MAX_VALUE) {
      return false;
    }
    route.member = (int) best & 0xFFFF;
    route.adjacency = Mem.getInt(member(group, route.member) + PathListWord.ADJACENCY);
    return true;
  }

  /** {@return the strictest reverse-path check on a port that a source with this route passes} */
  public int strictestCheck(ResolvedRoute route, int port) {
    if (route.adjacency == Adjacencies.NONE) {
      return PortTable.REVERSE_PATH_OFF;
    }
    return leavesBy(route, port) ? PortTable.REVERSE_PATH_STRICT : PortTable.REVERSE_PATH_LOOSE;
  }

  private boolean leavesBy(ResolvedRoute route, int port) {
    if (route.kind != PathListWord.GROUP) {
      return route.kind == PathListWord.SINGLE && port(route.adjacency) == port;
    }
    long group = blocks + PathListWord.block(route.word);
    for (int i = 0; i < Mem.getInt(group); i++) {
      int adjacency = Mem.getInt(member(group, i) + PathListWord.ADJACENCY);
      if (port(adjacency) == port && dead(adjacency) == 0) {
        return true;
      }
    }
    return false;
  }

  /** {@return how many paths the route's list has, if it has a live one} */
  public int paths(ResolvedRoute route) {
    return route.kind == PathListWord.GROUP
        ? Mem.getInt(blocks + PathListWord.block(route.word))
        : 1;
  }

  /** {@return zero unless the adjacency's port is dead} */
  public int dead(int adjacency) {
    return Mem.getInt(portRecord(port(adjacency)) + PortTable.DEAD);
  }

  /** {@return the number of an adjacency's port} */
  public int port(int adjacency) {
    return Mem.getInt(adjacency(adjacency) + Adjacencies.KEY) >>> Adjacencies.FAMILY_BITS;
  }

  /** {@return the family of a gateway's address, or null if the adjacency is a whole link} */
  public @Nullable Family family(int adjacency) {
    return Adjacencies.family(Mem.getInt(adjacency(adjacency) + Adjacencies.KEY));
  }

  public long high(int adjacency) {
    return Mem.getLong(adjacency(adjacency) + Adjacencies.HIGH);
  }

  public long low(int adjacency) {
    return Mem.getLong(adjacency(adjacency) + Adjacencies.LOW);
  }

  /** {@return a gateway's {@code MacAddress.wireBits}, or {@link Adjacencies#UNRESOLVED}} */
  public long mac(int adjacency) {
    return Mem.getLong(adjacency(adjacency) + Adjacencies.MAC);
  }

  /**
   * {@return the MAC address of any neighbour, or {@link Adjacencies#UNRESOLVED}} It sets the
   * neighbour's used flag.
   */
  public long mac(int port, Family family, long high, long low) {
    int key = Adjacencies.keyWord(port, family);
    long bucket =
        Adjacencies.bucket(blocks, Mem.getLong(blocks + VariableRecords.INDEX), key, high, low);
    for (long way = bucket; way < bucket + Adjacencies.BUCKET_BYTES; way += Integer.BYTES) {
      // An empty slot refers to record 0, whose key matches no neighbour.
      long record = adjacency(Mem.getInt(way));
      if (((Mem.getInt(record + Adjacencies.KEY) ^ key)
              | (Mem.getLong(record + Adjacencies.HIGH) ^ high)
              | (Mem.getLong(record + Adjacencies.LOW) ^ low))
          == 0) {
        if (Mem.getInt(record + Adjacencies.USED) == 0) {
          Mem.putInt(record + Adjacencies.USED, 1);
        }
        return Mem.getLong(record + Adjacencies.MAC);
      }
    }
    return Adjacencies.UNRESOLVED;
  }

  /** Counts an IP packet routed through an adjacency. */
  public void count(int adjacency, int bytes) {
    CounterRows.countPacket(counterRows + (long) adjacency * CounterRows.PACKET_ROW_BYTES, bytes);
  }

  public long portMac(int port) {
    return Mem.getLong(portRecord(port) + PortTable.MAC);
  }

  public int mtu(int port) {
    return Mem.getInt(portRecord(port) + PortTable.MTU);
  }

  /** {@return one of {@link PortTable}'s numbers for a reverse-path check} */
  public int reversePath(int port, boolean ipv6) {
    return Mem.getInt(
        portRecord(port) + (ipv6 ? PortTable.REVERSE_PATH_IPV6 : PortTable.REVERSE_PATH));
  }

  /** {@return an adjacency as a route names it} */
  public String describe(int adjacency) {
    Family family = family(adjacency);
    String via =
        family == null ? "" : "via " + new Address(family, high(adjacency), low(adjacency)) + " ";
    return via + "dev " + table.ports().name(port(adjacency));
  }

  /** {@return a number that changes after a neighbour gets a MAC address} */
  public int resolutions() {
    return table.resolutions.get();
  }

  private long adjacency(int number) {
    return adjacencies + (long) number * Adjacencies.BYTES;
  }

  private long portRecord(int number) {
    return ports + (long) number * PortTable.BYTES;
  }

  private static long member(long group, int index) {
    return group + (index + 1L) * PathListWord.MEMBER_BYTES;
  }
}
