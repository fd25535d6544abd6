package dev.trieway.forwarder.table;

import static java.util.Objects.requireNonNull;

import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.port.PortSettings;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.IntStream;

/**
 * The ports' records. Each port name keeps its number for the life of the process. Any thread but a
 * worker may write. Only a new name and a new VLAN map take the tables' lock.
 *
 * <pre>
 * record    0 mac | 8 mtu | 12 table | 16 VLAN | 20 reverse path | 24 dead
 *           28 flags | 32 interface index | 36 VLAN map | 40 sending CPUs | 44 min first buffer
 *           48 reverse path in IPv6 | 52 VRF | 128 virtual MACs
 * VLAN map  0 number + 1 of the sub-port for VLAN 0 | 4 the same for VLAN 1 | ...       0 for none
 * </pre>
 *
 * Only the XDP program reads the fields from the flags on, except the reverse path. The VLAN map is
 * the offset of a block, or 0. Unused virtual MACs are -1. {@link SendLimits} explains the sending
 * CPUs and the minimum first buffer.
 */
public final class PortTable {
  public static final int BYTES = 256;
  public static final int MAC = 0;
  public static final int MTU = 8;
  public static final int TABLE = 12;
  public static final int VLAN = 16;
  public static final int REVERSE_PATH = 20;
  public static final int DEAD = 24;
  public static final int FLAGS = 28;
  public static final int INDEX = 32;
  public static final int VLAN_MAP = 36;
  public static final int SENDING_CPUS = 40;
  public static final int MIN_FIRST_BUFFER = 44;
  public static final int REVERSE_PATH_IPV6 = 48;
  public static final int VRF = 52;
  public static final int VIRTUAL_MACS = 128;

  /** The XDP program hands over frames for a port's virtual MAC addresses beyond this many. */
  public static final int MAX_VIRTUAL_MACS = 16;

  public static final int REVERSE_PATH_OFF = 0;
  public static final int REVERSE_PATH_LOOSE = 1;
  public static final int REVERSE_PATH_STRICT = 2;

  /** A flag: the XDP program may forward IPv4 packets received on the port. */
  public static final int TAKES_IPV4 = 1;

  public static final int TAKES_IPV6 = 2;

  /** A flag: the XDP program may send through the port. */
  public static final int SENDS = 4;

  /** A flag: packets received on the port may have unfinished checksums that nothing marks. */
  public static final int UNMARKED_CHECKSUMS = 8;

  // The columns of the XDP program's counters for a port
  public static final int RX_PACKETS = 0;
  public static final int RX_BYTES = 8;
  public static final int TX_PACKETS = 16;
  public static final int TX_BYTES = 24;
  public static final int BLACKHOLED = 32;
  public static final int SPOOFED = 40;
  public static final int BACKTRACKS = 48;
  public static final int PASSED = 56;
  public static final int FILTERED = 64;
  public static final int OVER_LIMIT = 72;
  public static final int MISSED_COPIES = 80;
  public static final int FIREWALLED = 88;

  /** The first of the columns for what is passed to Linux, one for each reason. */
  public static final int LEFT_TO_LINUX = 128;

  public static final int ROW_BYTES = 256;

  private static final int FIRST_RECORDS = 1024;
  private static final int VLANS = 4096;

  final RecordArray region;
  final CounterRows counterRows;
  private final TableMemory memory;
  private final VariableRecords blocks;
  private final Map<String, Integer> numbers = new ConcurrentHashMap<>();
  private final Map<Integer, Integer> vlanMaps = new ConcurrentHashMap<>();
  private final List<String> names = new CopyOnWriteArrayList<>();

  PortTable(TableMemory memory, VariableRecords blocks) {
    this.memory = memory;
    this.blocks = blocks;
    region = memory.newRegion(FIRST_RECORDS * BYTES);
    counterRows = memory.newCounters(0, ROW_BYTES);
  }

  /** {@return the small number that stands for a port's name} */
  public int number(String name) {
    Integer known = numbers.get(name);
    if (known != null) {
      return known;
    }
    synchronized (memory) {
      Integer number = numbers.get(name);
      if (number == null) {
        number = names.size();
        region.reserve((number + 1L) * BYTES);
        counterRows.reserve(number + 1);
        names.add(name);
        numbers.put(name, number);
      }
      return number;
    }
  }

  /** {@return the name of a number} A worker may call too. */
  public String name(int number) {
    return names.get(number);
  }

  /** Writes a port's settings. The MAC address and the MTU are those in effect. */
  public void configure(int port, PortSettings settings, int vlan) {
    region.putLong(offset(port, MAC), settings.mac().wireBits());
    put(port, MTU, settings.mtu());
    put(port, TABLE, settings.table());
    put(port, VLAN, vlan);
    List<MacAddress> macs = settings.virtualMacs();
    for (int i = 0; i < MAX_VIRTUAL_MACS; i++) {
      region.putLong(
          offset(port, VIRTUAL_MACS + i * Long.BYTES),
          i < macs.size() ? macs.get(i).wireBits() : -1);
    }
    int check =
        switch (settings.reversePath()) {
          case OFF -> REVERSE_PATH_OFF;
          case LOOSE -> REVERSE_PATH_LOOSE;
          case STRICT, STRICT_IPV4 -> REVERSE_PATH_STRICT;
        };
    put(port, REVERSE_PATH, check);
    boolean ipv4Only = settings.reversePath() == PortSettings.ReversePath.STRICT_IPV4;
    put(port, REVERSE_PATH_IPV6, ipv4Only ? REVERSE_PATH_OFF : check);
  }

  /** Sets what the XDP program may do with a port. */
  public void allow(int port, int flags, int interfaceIndex, SendLimits limits) {
    put(port, INDEX, interfaceIndex);
    put(port, SENDING_CPUS, limits.cpus());
    put(port, MIN_FIRST_BUFFER, limits.minFirstBuffer());
    put(port, FLAGS, flags);
  }

  /** Says which bit of a host destination's value stands for the port's VRF. */
  public void setVrf(int port, int bit) {
    put(port, VRF, bit);
  }

  /** Stops the XDP program from forwarding from or to a port. */
  public void forbid(int port) {
    put(port, FLAGS, 0);
  }

  /** Makes room for a port's sub-ports. It may have to wait for a table to move. */
  public void addVlanMap(int port) {
    synchronized (memory) {
      if (!vlanMaps.containsKey(port)) {
        int map = blocks.allocate(VLANS * Integer.BYTES);
        vlanMaps.put(port, map);
        put(port, VLAN_MAP, map);
      }
    }
  }

  /** Sets the sub-port of a VLAN, or -1 for none. Call {@link #addVlanMap} first. */
  public void setSubPort(int parent, int vlan, int subPort) {
    int map = requireNonNull(vlanMaps.get(parent));
    blocks.region.putInt(map + (long) vlan * Integer.BYTES, subPort + 1);
  }

  /**
   * {@return what the XDP programs have counted in a column, for every port that has had this
   * number}
   */
  public long count(int port, int column) {
    return counterRows.sum(port, column);
  }

  /** {@return a column's sum over all ports that there have ever been} */
  public long total(int column) {
    return IntStream.range(0, names.size()).mapToLong(port -> count(port, column)).sum();
  }

  void put(int port, int field, int value) {
    region.putInt(offset(port, field), value);
  }

  private static long offset(int port, int field) {
    return (long) port * BYTES + field;
  }
}
