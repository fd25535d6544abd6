package dev.trieway.control.routing;

import dev.trieway.control.routing.nexthop.BrokenTables;
import dev.trieway.control.routing.nexthop.FallbackChains;
import dev.trieway.control.routing.nexthop.PathLists;
import dev.trieway.control.routing.nexthop.RouteNextHops;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.FibOptions;
import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import dev.trieway.fib.Rib;
import dev.trieway.forwarder.table.NextHopTable;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The routing tables, each made when it is first needed, and what their route sets share. */
final class RouteTables implements AutoCloseable {
  static final int MAX_TABLES = 4096;

  final NextHopTable forwarding;
  final PathLists pathLists;
  final FallbackChains chains;
  final Convergence convergence = new Convergence(this);

  private final NavigableMap<Long, FamilyTable> tables = new TreeMap<>();
  private final FibOptions options;
  private final Routing.TableListener listener;

  RouteTables(NextHopTable forwarding, Routing.TableListener listener, FibOptions options) {
    this.forwarding = forwarding;
    this.listener = listener;
    this.options = options;
    pathLists = new PathLists(this::routesTo);
    chains = new FallbackChains(forwarding, pathLists);
  }

  /** {@return a number that sorts by table, then by family} */
  static long key(int table, Family family) {
    return Integer.toUnsignedLong(table) << 1 | (family == Family.IPV4 ? 0 : 1);
  }

  @Nullable FamilyTable find(int table, Family family) {
    return tables.get(key(table, family));
  }

  /** {@return the first table whose {@link #key} is at least this} */
  @Nullable FamilyTable from(long key) {
    Map.Entry<Long, FamilyTable> found = tables.ceilingEntry(key);
    return found == null ? null : found.getValue();
  }

  FamilyTable findOrCreate(int table, Family family) {
    FamilyTable found = find(table, family);
    if (found != null) {
      return found;
    }
    if (tables.size() == 2 * MAX_TABLES) {
      throw new RouteException("there are at most " + MAX_TABLES + " tables");
    }
    FamilyTable ipv4 = new FamilyTable(table, Family.IPV4, options, convergence, chains);
    FamilyTable ipv6 = new FamilyTable(table, Family.IPV6, options, convergence, chains);
    tables.put(key(table, Family.IPV4), ipv4);
    tables.put(key(table, Family.IPV6), ipv6);
    BrokenTables.mustSucceed(
        () -> listener.tableCreated(table, (Ipv4Fib) ipv4.fib, (Ipv6Fib) ipv6.fib));
    return family == Family.IPV4 ? ipv4 : ipv6;
  }

  /** {@return every source's routes of a prefix, best first, with what a transaction has staged} */
  List<StoredRoute> entries(TablePrefix place) {
    FamilyTable table = find(place.table(), place.prefix().family());
    return table == null ? List.of() : table.setOf(table.rib.exact(place.prefix())).entries;
  }

  Collection<FamilyTable> all() {
    return tables.values();
  }

  @Override
  public void close() {
    tables.values().forEach(FamilyTable::close);
    tables.clear();
  }

  private List<RouteNextHops> routesTo(int tableId, Address address) {
    FamilyTable table = find(tableId, address.family());
    List<RouteNextHops> routes = new ArrayList<>();
    if (table == null) {
      return routes;
    }
    for (int handle = table.rib.longestMatch(address);
        handle != Rib.NONE && table.rib.prefix(handle).length() > 0;
        handle = table.rib.parent(handle)) {
      for (StoredRoute entry : table.setOf(handle).entries) {
        if (!entry.hidden() && entry.attributes().tos() == 0) {
          routes.add(entry.nextHops());
        }
      }
    }
    return routes;
  }
}
