package dev.trieway.forwarder.table;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.ip.MacAddress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import org.agrona.collections.Int2ObjectHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Maps FIB values to actions and next hops. Any thread but a worker may write. Workers read through
 * a {@link NextHopReader} without locks, and a change is in effect when its call returns.
 */
public final class NextHopTable {
  /** The most paths in one action. */
  public static final int MAX_PATHS = 4096;

  final AtomicInteger resolutions = new AtomicInteger();
  private final TableMemory memory;
  private final RetiredRecords retired;
  final VariableRecords blocks;
  private final PortTable ports;
  final Adjacencies adjacencies;
  final PathListWriter lists;
  final CounterRows counterRows;
  private final IdAllocator ids = new IdAllocator(0);
  private final Int2ObjectHashMap<Action> actions = new Int2ObjectHashMap<>();

  /** Makes a table that no worker reads. A dataplane makes its own. */
  public NextHopTable() {
    this(0);
  }

  public NextHopTable(int workers) {
    memory = new TableMemory(workers);
    retired = new RetiredRecords(memory.grace);
    blocks = new VariableRecords(memory, retired);
    ports = new PortTable(memory, blocks);
    counterRows = memory.newCounters(workers, CounterRows.PACKET_ROW_BYTES);
    adjacencies = new Adjacencies(memory, blocks, counterRows, retired);
    lists = new PathListWriter(memory, blocks, adjacencies, ports);
  }

  /** {@return the smallest free id, which now means this action} */
  public int add(Action action) {
    check(action);
    synchronized (memory) {
      retired.reclaim();
      int id = ids.next();
      lists.write(id, action);
      ids.take(id);
      actions.put(id, action);
      return id;
    }
  }

  /** Changes what an id means, for all its routes at once. */
  public void set(int id, Action action) {
    check(action);
    synchronized (memory) {
      retired.reclaim();
      lists.release(get(id), lists.write(id, action));
      actions.put(id, action);
    }
  }

  /**
   * Frees an id. It must be out of every chain, fallback and FIB, and a FIB's batch must have
   * ended. It keeps its meaning for the packets that are under way.
   */
  public void remove(int id) {
    synchronized (memory) {
      lists.release(get(id), lists.word(id));
      actions.remove(id);
      retired.add(() -> {
        lists.erase(id);
        ids.free(id);
      });
    }
  }

  /** {@return what an id means} */
  public Action get(int id) {
    synchronized (memory) {
      Action action = actions.get(id);
      if (action == null) {
        throw new IllegalArgumentException("next-hop id " + id + " is not in use");
      }
      return action;
    }
  }

  /** {@return how many ids are in use} */
  public int size() {
    synchronized (memory) {
      return actions.size();
    }
  }

  /** Sets a neighbour's MAC address, before or after routes come to use it. */
  public void setNeighbor(String port, Address address, MacAddress mac) {
    setMac(port, address, mac.wireBits());
    resolutions.incrementAndGet();
  }

  /** Makes a neighbour unresolved. */
  public void removeNeighbor(String port, Address address) {
    setMac(port, address, Adjacencies.UNRESOLVED);
  }

  /** {@return whether a packet was sent to a neighbour since the last call} */
  public boolean takeUsedFlag(String port, Address neighbor) {
    synchronized (memory) {
      return adjacencies.takeUsedFlag(new Adjacencies.Key(ports.number(port), neighbor));
    }
  }

  /** Takes every path through a port out of use, or back into it, with one store. */
  public void setDead(String port, boolean dead) {
    ports.put(ports.number(port), PortTable.DEAD, dead ? 1 : 0);
  }

  /** {@return the number of a next hop's adjacency, or {@link Adjacencies#NONE} if it has none} */
  public int adjacency(String port, @Nullable Address gateway) {
    synchronized (memory) {
      Adjacencies.Entry entry =
          adjacencies.entries.get(new Adjacencies.Key(ports.number(port), gateway));
      return entry == null ? Adjacencies.NONE : entry.number;
    }
  }

  /** Lets the kernel's programs forward until this value of {@link System#nanoTime}. */
  public void setLease(long untilNs) {
    blocks.region.putLong(VariableRecords.LEASE, untilNs);
  }

  /** Sets the time at which a lingering program starts to pass every frame to Linux. */
  public void setLingerEnd(long endNs) {
    blocks.region.putLong(VariableRecords.LINGER_END, endNs);
  }

  /** Frees what no reader holds any more, and returns whether something still waits. */
  public boolean reclaim() {
    synchronized (memory) {
      return retired.reclaim();
    }
  }

  /**
   * {@return what the loop does with a flow} It runs the loop's own code.
   *
   * @param value what the FIB gives for the flow's destination; -1 for no route
   */
  public Decision decide(int value, Flow flow) {
    synchronized (memory) {
      NextHopReader reader = new NextHopReader(this, -1);
      ResolvedRoute route = new ResolvedRoute();
      reader.locate();
      reader.follow(value, flow.dscp(), flow.hash(), route);
      Action action = actions.get(route.id);
      if (route.adjacency == Adjacencies.NONE || !(action instanceof Action.Forward forward)) {
        return new Decision(route.id, action, null, null, route.backtracks);
      }
      Path path = forward.paths().get(route.member);
      Address target = path.gateway() == null ? flow.destination() : path.gateway();
      long mac =
          reader.mac(reader.port(route.adjacency), target.family(), target.high(), target.low());
      MacAddress neighbor =
          mac == Adjacencies.UNRESOLVED ? null : new MacAddress(Long.reverseBytes(mac) >>> 16);
      return new Decision(route.id, action, path, neighbor, route.backtracks);
    }
  }

  /** {@return whether a source with this FIB value passes a port's reverse-path check} */
  public boolean passesReversePath(int value, Flow flow, String port) {
    synchronized (memory) {
      NextHopReader reader = new NextHopReader(this, -1);
      ResolvedRoute route = new ResolvedRoute();
      int number = ports.number(port);
      reader.locate();
      reader.follow(value, flow.dscp(), 0, route);
      return reader.strictestCheck(route, number)
          >= reader.reversePath(number, flow.source().family() == Family.IPV6);
    }
  }

  /** {@return the counters of the next hops that routes use, in no order} */
  public List<NextHopCounters> counters() {
    List<NextHopCounters> counters = new ArrayList<>();
    List<Adjacencies.Key> keys;
    synchronized (memory) {
      keys = List.copyOf(adjacencies.entries.keySet());
    }
    for (Adjacencies.Key key : keys) {
      // The lock is taken for each next hop, so that a change of routes never waits long for it.
      synchronized (memory) {
        Adjacencies.Entry entry = adjacencies.entries.get(key);
        if (entry != null && entry.users > 0) {
          counters.add(
              new NextHopCounters(
                  ports.name(key.port()),
                  key.address(),
                  counterRows.sum(entry.number, CounterRows.PACKETS),
                  counterRows.sum(entry.number, CounterRows.BYTES)));
        }
      }
    }
    return counters;
  }

  /**
   * {@return the packets that have been routed to each port's present next hops, where there are
   * any}
   */
  public Map<String, Long> packetsByPort() {
    Map<String, Long> packets = new HashMap<>();
    synchronized (memory) {
      adjacencies.entries.forEach((key, entry) -> {
        long count = entry.users == 0 ? 0 : counterRows.sum(entry.number, CounterRows.PACKETS);
        if (count > 0) {
          packets.merge(ports.name(key.port()), count, Long::sum);
        }
      });
    }
    return packets;
  }

  public PortTable ports() {
    return ports;
  }

  public TableMemory memory() {
    return memory;
  }

  public TableAreas areas() {
    return new TableAreas(
        lists.region.area(),
        blocks.region.area(),
        adjacencies.region.area(),
        ports.region.area(),
        counterRows.perCpu(),
        ports.counterRows.perCpu());
  }

  public NextHopReader reader(int worker) {
    return new NextHopReader(this, worker);
  }

  private void setMac(String port, Address address, long wireBits) {
    synchronized (memory) {
      retired.reclaim();
      adjacencies.setMac(new Adjacencies.Key(ports.number(port), address), wireBits);
    }
  }

  private static void check(Action action) {
    if (action instanceof Action.Forward forward && forward.paths().size() > MAX_PATHS) {
      throw new IllegalArgumentException(
          "a route has at most " + MAX_PATHS + " paths, not " + forward.paths().size());
    }
  }
}
