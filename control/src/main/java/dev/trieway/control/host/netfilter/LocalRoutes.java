package dev.trieway.control.host.netfilter;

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
 * With {@code beside_linux}, the thread that tells the filters which destinations are the host's
 * own. It has its own socket and reads only local routes, so a full Internet table never delays it.
 */
public final class LocalRoutes extends Watcher {
  private static final Duration IDLE_PERIOD = Duration.ofSeconds(1);

  /** A flood of other routes must not keep a change from being published. */
  private static final int DATAGRAMS_PER_UPDATE = 1024;

  /**
   * A route, with the number of its VRF's bit. It includes the hops, since several interfaces may
   * have the same address.
   */
  private record Local(int vrf, Prefix prefix, int table, int metric, List<NetlinkHop> hops) {}

  private final HostDestinations destinations;
  private final PortTable ports;
  private final NetlinkSocket kernel = NetlinkSocket.forRequests();
  private final NotificationSocket notifications =
      NotificationSocket.open(
          Group.LINKS, Group.IPV4_ADDRESSES, Group.IPV4_ROUTES, Group.IPV6_ROUTES);

  /** The number of each routing table's bit. A VRF's bit is never reused. */
  private final Map<Integer, Integer> vrfs =
      new HashMap<>(Map.of(TableIds.MAIN, 0, TableIds.LOCAL, 0));

  private final Set<Local> locals = new HashSet<>();

  /** The local routes that cover more than one address. */
  private final Set<Local> ranges = new HashSet<>();

  /** The non-local routes inside those ranges, which Linux does forward. */
  private final Set<Local> holes = new HashSet<>();

  private InterfaceTable links = new InterfaceTable();
  private boolean holesAreStale;
  private boolean changed;

  public LocalRoutes(Config config, HostDestinations destinations, PortTable ports)
      throws IOException {
    super(config);
    this.destinations = destinations;
    this.ports = ports;
    start("trieway-local", IDLE_PERIOD);
  }

  @Override
  protected List<NotificationSocket> notificationSockets() {
    return List.of(notifications);
  }

  @Override
  protected void release() {
    CloseHelper.closeAll(kernel, notifications);
  }

  @Override
  protected void update() {
    try {
      // Not one statement: the visitor sets the flag too, and |= would read it before that.
      Received read = notifications.read(DATAGRAMS_PER_UPDATE, this::accept);
      holesAreStale |= read == Received.LOST;
      stale |= holesAreStale;
      publish();
      if (stale && mayRead()) {
        long startNs = System.nanoTime();
        read();
        readFinished(startNs);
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

  /**
   * Linux sends no route notification when it deletes routes along with a link or an IPv4 address.
   */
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
      // Another route may have the same prefix as the deleted one.
      holesAreStale |= !present;
      changed |= present && holes.add(entry);
    }
  }

  private void read() throws IOException {
    stale = false;
    // Queued notifications are kept, since they may be about holes.
    followVrfs();
    Set<Local> previous = Set.copyOf(locals);
    Set<Local> previousRanges = Set.copyOf(ranges);
    boolean hadStaleHoles = holesAreStale;
    locals.clear();
    ranges.clear();
    boolean complete = false;
    try {
      for (Family family : Family.values()) {
        for (int type :
            List.of(
                RouteTarget.LOCAL,
                family == Family.IPV4 ? RouteTarget.BROADCAST : RouteTarget.ANYCAST)) {
          dump(family, type);
        }
      }
      complete = !stale;
    } finally {
      if (!complete) {
        locals.addAll(previous);
      }
    }
    // Other routes matter only as holes in a range. Otherwise filter them out, since a flood would
    // delay ours.
    notifications.filterRoutes(ranges.isEmpty() ? RouteTarget::endsAtHost : _ -> true);
    if (hadStaleHoles || !ranges.equals(previousRanges)) {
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

  /**
   * Gives each VRF a bit. When none is left, VRFs share the last bit, which no destination has set.
   */
  private void followVrfs() throws IOException {
    links = InterfaceTable.readLinks(kernel);
    for (PortConfig port : config.ports()) {
      int table = links.vrfTable(links.linkOf(port));
      if (table != 0 && vrfs.size() <= HostDestinations.MAX_VRFS) {
        vrfs.putIfAbsent(table, vrfs.size() - 1);
      }
      ports.setVrf(
          ports.number(port.name()),
          table == 0 ? 0 : vrfs.getOrDefault(table, HostDestinations.MAX_VRFS));
    }
  }

  /** Each prefix inherits the bits of its cover, and then sets or clears its own. */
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
