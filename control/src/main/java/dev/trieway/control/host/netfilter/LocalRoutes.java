package dev.trieway.control.host.netfilter;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.base.Faults;
import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.host.interfaces.LocalScope;
import dev.trieway.control.host.interfaces.Watcher;
import dev.trieway.control.netlink.AddressMessage;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.Message;
import dev.trieway.control.netlink.NetlinkHop;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.NotificationSocket;
import dev.trieway.control.netlink.NotificationSocket.Group;
import dev.trieway.control.netlink.NotificationSocket.Received;
import dev.trieway.control.netlink.RouteMessage;
import dev.trieway.control.netlink.RouteTarget;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.kernel.HostDestinations;
import dev.trieway.forwarder.table.PortTable;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.agrona.CloseHelper;

/**
 * Beside Linux, the thread that tells the filters which destinations are the host's own. It has a
 * socket to itself and reads only those routes, so a full table holds it up neither at a start nor
 * later.
 */
public final class LocalRoutes extends Watcher {
  private static final Duration IDLE_TURN = Duration.ofSeconds(1);

  /** A flood of other routes must not keep a change from being published. */
  private static final int DATAGRAMS_IN_A_TURN = 1024;

  /** A route of the VRF with this bit. Several interfaces may have the same address. */
  private record Local(int vrf, Prefix prefix, int table, int metric, List<NetlinkHop> hops) {}

  private final HostDestinations destinations;
  private final PortTable ports;
  private final NetlinkSocket kernel = NetlinkSocket.forRequests();
  private final NotificationSocket news =
      NotificationSocket.open(
          Group.LINKS, Group.IPV4_ADDRESSES, Group.IPV4_ROUTES, Group.IPV6_ROUTES);

  /** The bits by routing table. A VRF keeps its bit for good. */
  private final Map<Integer, Integer> vrfs =
      new HashMap<>(Map.of(TableIds.MAIN, 0, TableIds.LOCAL, 0));

  private final Set<Local> locals = new HashSet<>();

  /** The local routes that are more than one address. */
  private final Set<Local> ranges = new HashSet<>();

  /** The other routes inside those, by which Linux forwards after all. */
  private final Set<Local> holes = new HashSet<>();

  private InterfaceTable links = new InterfaceTable();
  private boolean holesAreStale;
  private boolean changed;

  public LocalRoutes(Config config, HostDestinations destinations, PortTable ports)
      throws IOException {
    super(config);
    this.destinations = destinations;
    this.ports = ports;
    start("trieway-local", IDLE_TURN);
  }

  @Override
  protected List<NotificationSocket> newsSockets() {
    return List.of(news);
  }

  @Override
  protected void release() {
    CloseHelper.closeAll(kernel, news);
  }

  @Override
  protected void turn() {
    try {
      Received read = Received.SOME;
      for (int i = 0; i < DATAGRAMS_IN_A_TURN && read == Received.SOME; i++) {
        read = news.read(this::accept);
      }
      holesAreStale |= read == Received.LOST;
      stale |= holesAreStale;
      publish();
      if (stale && mayRead()) {
        long startNs = System.nanoTime();
        read();
        readSince(startNs);
        publish();
      }
    } catch (IOException e) {
      stale = true;
      Faults.report("following the host's addresses", e);
    }
  }

  private void publish() {
    if (changed) {
      changed = false;
      destinations.set(values());
    }
  }

  /** Linux drops routes in silence with a link or an IPv4 address. */
  private void accept(Message message) {
    if (message.type() == RouteMessage.NEW || message.type() == RouteMessage.DELETE) {
      route(message, message.type() == RouteMessage.NEW);
    } else if (message.type() == LinkMessage.NEW) {
      LinkMessage link = LinkMessage.decode(message);
      LinkMessage old = link == null ? null : links.link(link.index());
      stale |=
          link != null
              && (old == null
                  || old.enabled() != link.enabled()
                  || old.master() != link.master()
                  || !old.name().equals(link.name()));
    } else {
      stale |= message.type() != AddressMessage.NEW;
    }
  }

  private void route(Message message, boolean present) {
    boolean isLocal = RouteTarget.endsAtHost(RouteMessage.typeOf(message));
    RouteMessage route = isLocal || !ranges.isEmpty() ? RouteMessage.decode(message) : null;
    Integer vrf = route == null ? null : vrfs.get(route.table());
    if (route == null || vrf == null || LocalScope.isLinkOnly(route.prefix())) {
      return;
    }
    Prefix prefix = route.prefix();
    Local entry =
        new Local(
            vrf,
            prefix,
            route.table(),
            route.metric(),
            isLocal ? route.target().hops() : List.of());
    if (isLocal) {
      changed |= present ? locals.add(entry) : locals.remove(entry);
      if (!prefix.equals(Prefix.host(prefix.address()))) {
        holesAreStale |= present ? ranges.add(entry) : ranges.remove(entry);
      }
    } else if (ranges.stream()
        .anyMatch(range ->
            range.vrf == vrf && range.prefix.contains(prefix) && !range.prefix.equals(prefix))) {
      // Another route may have the prefix of one that goes.
      holesAreStale |= !present;
      changed |= present && holes.add(entry);
    }
  }

  private void read() throws IOException {
    stale = false;
    // The news that waits is not thrown away, since it may tell of holes.
    followVrfs();
    Set<Local> former = Set.copyOf(locals);
    Set<Local> formerRanges = Set.copyOf(ranges);
    boolean hadStaleHoles = holesAreStale;
    locals.clear();
    ranges.clear();
    boolean whole = false;
    try {
      for (Family family : Family.values()) {
        for (int type :
            List.of(
                RouteTarget.LOCAL,
                family == Family.IPV4 ? RouteTarget.BROADCAST : RouteTarget.ANYCAST)) {
          dump(family, type);
        }
      }
      whole = !stale;
    } finally {
      if (!whole) {
        locals.addAll(former);
      }
    }
    // Only holes need the news of other routes, whose floods would hold ours up.
    news.filterRoutes(ranges.isEmpty() ? RouteTarget::endsAtHost : _ -> true);
    if (hadStaleHoles || !ranges.equals(formerRanges)) {
      holes.clear();
      for (Family family :
          ranges.stream().map(range -> range.prefix.family()).distinct().toList()) {
        dump(family, 0);
      }
    }
    holesAreStale = false;
    changed = true;
  }

  private void dump(Family family, int type) throws IOException {
    stale |=
        !kernel.dump(
            "the local routes",
            out -> RouteMessage.requestDumpOfKind(out, family, type, 0),
            message -> route(message, true));
  }

  /** The last bit is in no value, and serves the VRFs for which no other is left. */
  private void followVrfs() throws IOException {
    links = InterfaceTable.readLinks(kernel);
    for (PortConfig port : config.ports()) {
      int table = links.vrfTable(links.link(requireNonNull(port.linuxInterface())));
      if (table != 0 && vrfs.size() <= HostDestinations.MAX_VRFS) {
        vrfs.putIfAbsent(table, vrfs.size() - 1);
      }
      ports.setVrf(
          ports.number(port.name()),
          table == 0 ? 0 : vrfs.getOrDefault(table, HostDestinations.MAX_VRFS));
    }
  }

  /** A prefix takes the bits of the one around it, and then sets or clears its own. */
  private Map<Prefix, Integer> values() {
    Map<Prefix, Integer> set = new HashMap<>();
    Map<Prefix, Integer> cleared = new HashMap<>();
    locals.forEach(local -> set.merge(local.prefix, 1 << local.vrf, (a, b) -> a | b));
    if (ranges.isEmpty()) {
      return set;
    }
    holes.forEach(hole -> cleared.merge(hole.prefix, 1 << hole.vrf, (a, b) -> a | b));
    Map<Prefix, Integer> values = new HashMap<>();
    Deque<Prefix> around = new ArrayDeque<>();
    for (Prefix prefix :
        Stream.concat(set.keySet().stream(), cleared.keySet().stream())
            .distinct()
            .sorted()
            .toList()) {
      while (!around.isEmpty() && !around.getLast().contains(prefix)) {
        around.removeLast();
      }
      int inherited = around.isEmpty() ? 0 : values.getOrDefault(around.getLast(), 0);
      values.put(
          prefix, (inherited & ~cleared.getOrDefault(prefix, 0)) | set.getOrDefault(prefix, 0));
      around.addLast(prefix);
    }
    return values;
  }
}
