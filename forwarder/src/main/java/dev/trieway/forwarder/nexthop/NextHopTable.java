package dev.trieway.forwarder.nexthop;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.port.MacAddress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * Gives FIB values their meaning. One thread at a time writes; workers read through a {@link
 * NextHopReader} without locks, and see a change from their next batch on.
 */
public final class NextHopTable {
  /** The most paths in one action. */
  public static final int MAX_PATHS = 4096;

  private record Key(String port, @Nullable Address address) {}

  private final int workers;
  private final Map<String, Integer> portNumbers = new ConcurrentHashMap<>();
  private final Map<Key, Adjacency> adjacencies = new ConcurrentHashMap<>();
  private final BitSet live = new BitSet();
  final AdjacencyIndex neighbors = new AdjacencyIndex();
  final AtomicInteger resolutions = new AtomicInteger();
  final IdPool ids;

  /**
   * By id. Every store to an element is followed by one to this field, which publishes it. A
   * removed id keeps its list until it is reused, for the packets that are under way.
   */
  volatile @Nullable PathList[] lists = new PathList[64];

  /** Makes a table that no worker reads. A dataplane makes its own. */
  public NextHopTable() {
    this(0);
  }

  public NextHopTable(int workers) {
    this.workers = workers;
    this.ids = new IdPool(workers);
  }

  /** {@return the smallest free id, which now means this action} */
  public int add(Action action) {
    check(action);
    int id = ids.take();
    publish(id, action);
    live.set(id);
    return id;
  }

  /** Changes what an id means, for all its routes at once. */
  public void set(int id, Action action) {
    PathList old = list(id);
    check(action);
    publish(id, action);
    releaseMembers(old);
  }

  /** Frees an id. It must be out of every chain and FIB, and a FIB's batch must have ended. */
  public void remove(int id) {
    releaseMembers(list(id));
    live.clear(id);
    ids.release(id);
  }

  /** {@return what an id means} */
  public Action get(int id) {
    return list(id).action();
  }

  /** {@return how many ids are in use} */
  public int size() {
    return live.cardinality();
  }

  /** Sets a neighbour's MAC address, before or after routes come to use it. */
  public void setNeighbor(String port, Address address, MacAddress mac) {
    adjacency(port, address).setMac(mac.wireBits());
    resolutions.incrementAndGet();
  }

  /** Makes a neighbour unresolved. */
  public void removeNeighbor(String port, Address address) {
    Adjacency adjacency = adjacencies.get(new Key(port, address));
    if (adjacency != null) {
      adjacency.setMac(Adjacency.UNRESOLVED);
      forgetIfUnused(adjacency);
    }
  }

  /**
   * {@return what the loop does with a flow} It runs the loop's own code.
   *
   * @param value what the FIB gives for the flow's destination; -1 for no route
   */
  public Decision decide(int value, Flow flow) {
    NextHopReader reader = new NextHopReader(this, -1);
    PathList list = reader.follow(value, flow.dscp());
    int backtracks = (int) reader.backtracks();
    if (list == null) {
      return new Decision(-1, null, null, null, backtracks);
    }
    if (!(list.action() instanceof Action.Forward(List<Path> paths)) || paths.isEmpty()) {
      return new Decision(list.id(), list.action(), null, null, backtracks);
    }
    Path path = paths.get(list.pickIndex(flow.hash()));
    Address target = path.gateway() == null ? flow.destination() : path.gateway();
    long mac = reader.mac(portNumber(path.port()), target.family(), target.high(), target.low());
    MacAddress neighbor =
        mac == Adjacency.UNRESOLVED ? null : new MacAddress(Long.reverseBytes(mac) >>> 16);
    return new Decision(list.id(), list.action(), path, neighbor, backtracks);
  }

  /** {@return the counters of the next hops that routes use, in no order} Any thread may call. */
  public List<NextHopCounters> counters() {
    List<NextHopCounters> counters = new ArrayList<>();
    for (Adjacency adjacency : adjacencies.values()) {
      if (adjacency.users > 0) {
        counters.add(adjacency.counters());
      }
    }
    return counters;
  }

  /** {@return the small number that stands for a port's name, for good} Any thread may call. */
  public synchronized int portNumber(String name) {
    return portNumbers.computeIfAbsent(name, _ -> portNumbers.size());
  }

  /** {@return a worker's view of the table} */
  public NextHopReader reader(int worker) {
    return new NextHopReader(this, worker);
  }

  /** A worker that meets the list early still sees it whole, since its fields are final. */
  private void publish(int id, Action action) {
    @Nullable PathList[] array = id < lists.length ? lists : Arrays.copyOf(lists, 2 * id);
    array[id] = new PathList(id, action, this::use);
    lists = array;
  }

  private PathList list(int id) {
    PathList list = id >= 0 && live.get(id) ? lists[id] : null;
    if (list == null) {
      throw new IllegalArgumentException("next-hop id " + id + " is not in use");
    }
    return list;
  }

  private static void check(Action action) {
    if (action instanceof Action.Forward(List<Path> paths) && paths.size() > MAX_PATHS) {
      throw new IllegalArgumentException(
          "a route has at most " + MAX_PATHS + " paths, not " + paths.size());
    }
  }

  private Adjacency use(Path path) {
    Adjacency adjacency = adjacency(path.port(), path.gateway());
    adjacency.users++;
    return adjacency;
  }

  private Adjacency adjacency(String port, @Nullable Address address) {
    return adjacencies.computeIfAbsent(
        new Key(port, address),
        _ -> {
          Adjacency adjacency = new Adjacency(portNumber(port), port, address, workers);
          if (address != null) {
            neighbors.add(adjacency);
          }
          return adjacency;
        });
  }

  private void releaseMembers(PathList list) {
    for (int i = 0; i < list.size(); i++) {
      list.member(i).users--;
      forgetIfUnused(list.member(i));
    }
  }

  private void forgetIfUnused(Adjacency adjacency) {
    if (adjacency.users == 0 && adjacency.mac() == Adjacency.UNRESOLVED) {
      adjacencies.remove(new Key(adjacency.portName(), adjacency.address()));
      if (adjacency.address() != null) {
        neighbors.remove(adjacency);
      }
    }
  }
}
