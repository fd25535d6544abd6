package dev.trieway.control.routing;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.base.Cancellable;
import dev.trieway.control.base.Duty;
import dev.trieway.control.routing.nexthop.GroupId;
import dev.trieway.control.routing.nexthop.NextHops;
import dev.trieway.control.routing.nexthop.RoutedPort;
import dev.trieway.fib.Family;
import dev.trieway.fib.FibOptions;
import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import dev.trieway.fib.Rib;
import dev.trieway.forwarder.table.NextHopTable;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.function.IntPredicate;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The routes of every source, and the FIBs and path lists that follow from them. One thread uses
 * it: in a router, the control thread, which also gives it a turn in every cycle.
 */
public final class Routing implements Duty, AutoCloseable {
  private static final int SWEEP_SLICE = 512;

  final RouteTables tables;

  private final NextHops nextHops;
  private final ConnectedRoutes connected = new ConnectedRoutes();
  private final Map<Source, Integer> distances = new EnumMap<>(Source.class);
  private final List<Runnable> gatewayListeners = new CopyOnWriteArrayList<>();
  private Map<Integer, Integer> portsByTable = Map.of();
  private HostAddresses hostAddresses = HostAddresses.NONE;

  /** Learns of a table before any route goes into it. The FIBs last until the routing is closed. */
  @FunctionalInterface
  public interface TableListener {
    void tableCreated(int table, Ipv4Fib ipv4, Ipv6Fib ipv6);
  }

  private Routing(NextHopTable forwarding, TableListener listener, FibOptions options) {
    tables = new RouteTables(forwarding, listener, options);
    nextHops = new NextHops(forwarding, tables.pathLists);
    tables.findOrCreate(TableIds.MAIN, Family.IPV4);
  }

  /** {@return the routing of a router, which writes this next-hop table} */
  public static Routing forwarding(
      NextHopTable forwarding, TableListener listener, FibOptions options) {
    return new Routing(forwarding, listener, options);
  }

  /** {@return what takes the changes of ports, neighbours and groups} */
  public NextHops nextHops() {
    return nextHops;
  }

  /** {@return read access to the tables} */
  public RouteQueries queries() {
    return new RouteQueries(tables, nextHops);
  }

  /**
   * Makes a source's changes together, so that forwarding sees only their net result.
   *
   * @return false if any was {@linkplain Change.Op ambiguous}. The others have been made.
   * @throws RouteException if a table is full; nothing has then changed
   */
  public boolean apply(Source source, List<Change> changes) {
    AtomicBoolean certain = new AtomicBoolean(true);
    int distance = distance(source);
    Transaction.run(
        tables,
        transaction -> {
          for (Change change : changes) {
            if (!transaction.apply(source, distance, change)) {
              certain.set(false);
            }
          }
        });
    return certain.get();
  }

  /**
   * Adds the config's routes at a start. It keeps nothing for an undo, which for millions of routes
   * would take longer than the load: if it throws, the routing can only be closed.
   *
   * @param reader gives each route to its argument
   */
  public void load(Consumer<Consumer<Route>> reader) {
    int distance = distance(Source.CONFIG);
    Transaction.run(
        tables,
        false,
        transaction ->
            reader.accept(
                route -> transaction.apply(Source.CONFIG, distance, Change.append(route))));
  }

  /** Removes these routes of a daemon, and returns how many. */
  int remove(List<RouteState> doomed) {
    Transaction.run(
        tables,
        transaction -> doomed.forEach(route -> transaction.remove(route.place(), route.entry())));
    return doomed.size();
  }

  /** Sets the distance of the routes that a source sends from now on without one of their own. */
  public void setDistance(Source source, int distance) {
    distances.put(source, distance);
  }

  /** Marks a source's routes in some tables as stale. They forward on until they are swept. */
  public void markStale(Source source, IntPredicate inTable) {
    for (FamilyTable table : tables.all()) {
      if (inTable.test(table.id)) {
        table.markStale(source);
      }
    }
  }

  /**
   * Removes one slice of the stale routes that a source has not sent again.
   *
   * @return whether none is left
   */
  public boolean sweep(Source source) {
    for (FamilyTable table : tables.all()) {
      if (table.counts(source).stale() > 0) {
        Transaction.run(
            tables, transaction -> sweep(source, transaction.in(table.id, table.family)));
        break;
      }
    }
    return counts(source).stale() == 0;
  }

  /** {@return a source's routes in all tables} */
  public SourceCounts counts(Source source) {
    long routes = 0;
    long stale = 0;
    for (FamilyTable table : tables.all()) {
      routes += table.counts(source).routes();
      stale += table.counts(source).stale();
    }
    return new SourceCounts(routes, stale);
  }

  /** {@return the next-hop groups that some route names} */
  public Set<GroupId> namedGroups() {
    Set<GroupId> named = new HashSet<>();
    for (FamilyTable table : tables.all()) {
      table.sets().stream()
          .flatMap(set -> set.entries.stream())
          .map(StoredRoute::group)
          .filter(Objects::nonNull)
          .forEach(named::add);
    }
    return named;
  }

  /**
   * Adds or changes a port, with its connected and local routes.
   *
   * @throws RouteException if a table is full; the port is then as it was
   */
  public void setPort(RoutedPort port) {
    RoutedPort old = nextHops.port(port.name());
    if (port.equals(old)) {
      return;
    }
    tables.findOrCreate(port.table(), Family.IPV4);
    // The port goes first, so that a new connected route is live from the start.
    nextHops.setPort(port);
    try {
      followPort(old, port);
    } catch (RouteException full) {
      if (old == null) {
        nextHops.removePort(port.name());
      } else {
        nextHops.setPort(old);
      }
      throw full;
    }
  }

  /** Removes a port and its neighbours. Routes that name it are dead until it is added again. */
  public void removePort(String name) {
    followPort(nextHops.port(name), null);
    nextHops.removePort(name);
  }

  /** Sets the host's addresses on other interfaces, which are local in every port's table. */
  public void setHostAddresses(HostAddresses addresses) {
    Set<Route> before = ConnectedRoutes.ofHost(hostAddresses, portsByTable.keySet());
    Set<Route> after = ConnectedRoutes.ofHost(addresses, portsByTable.keySet());
    connected.replace(this, without(before, after), without(after, before));
    hostAddresses = addresses;
  }

  /**
   * Calls the listener, in the next cycle, whenever the gateways or their alternatives may have
   * changed.
   */
  public Cancellable onGatewaysChanged(Runnable listener) {
    gatewayListeners.add(listener);
    return () -> gatewayListeners.remove(listener);
  }

  /**
   * {@return a future that completes once forwarding reflects every change so far} Only a change to
   * many path lists or chains takes time.
   */
  public CompletableFuture<@Nullable Void> settled() {
    return tables.convergence.settled();
  }

  /** Does now what {@link #settled} waits for. */
  public void settle() {
    int work;
    do {
      work = doWork(System.nanoTime());
    } while (work > 0);
  }

  @Override
  public int doWork(long nowNs) {
    if (Boolean.logicalOr(nextHops.takeGatewaysChanged(), tables.chains.takeChanged())) {
      gatewayListeners.forEach(Runnable::run);
    }
    return tables.convergence.slice();
  }

  /** Frees the tables. No worker may read them any more. */
  @Override
  public void close() {
    tables.close();
  }

  int distance(Source source) {
    return distances.getOrDefault(source, source.defaultDistance);
  }

  private void followPort(@Nullable RoutedPort old, @Nullable RoutedPort port) {
    Map<Integer, Integer> counts = new HashMap<>(portsByTable);
    if (port != null) {
      counts.merge(port.table(), 1, Integer::sum);
    }
    if (old != null) {
      counts.computeIfPresent(old.table(), (_, ports) -> ports == 1 ? null : ports - 1);
    }
    List<Route> before = new ArrayList<>(ConnectedRoutes.of(old));
    List<Route> after = new ArrayList<>(ConnectedRoutes.of(port));
    before.addAll(
        ConnectedRoutes.ofHost(hostAddresses, without(portsByTable.keySet(), counts.keySet())));
    after.addAll(
        ConnectedRoutes.ofHost(hostAddresses, without(counts.keySet(), portsByTable.keySet())));
    connected.replace(this, before, after);
    portsByTable = counts;
  }

  private static <T> Set<T> without(Set<T> some, Set<T> others) {
    return some.stream().filter(each -> !others.contains(each)).collect(Collectors.toSet());
  }

  private static void sweep(Source source, TableChange change) {
    FamilyTable table = change.table();
    Predicate<StoredRoute> swept = entry -> entry.source() == source && table.isStale(entry);
    List<RouteSet> sets =
        table.sets().stream()
            .filter(set -> set.entries.stream().anyMatch(swept))
            .limit(SWEEP_SLICE)
            .toList();
    int left = SWEEP_SLICE;
    for (RouteSet set : sets) {
      List<StoredRoute> kept = set.entries.stream().filter(swept.negate()).toList();
      for (int handle = set.head;
          handle != Rib.NONE && left > 0;
          handle = table.nextInSet(handle)) {
        change.include(handle);
        change.stage(handle, change.intern(kept));
        left--;
      }
    }
  }
}
