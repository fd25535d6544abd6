package dev.trieway.control.host.ports;

import dev.trieway.control.netlink.NeighborMessage;
import dev.trieway.control.netlink.NeighborMessage.State;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.routing.nexthop.Gateway;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The ports' entries in Linux's neighbour cache. Linux sees none of our traffic, so it must be
 * asked to resolve them, and to verify those that are stale and in use. The others age as usual.
 */
final class Neighbors {
  /**
   * Stands for the interface index of a link without neighbours, whose gateways are alive while it
   * is up.
   */
  static final int POINT_TO_POINT = 0;

  /** How often resolution may fail before the MAC address of an unprobed gateway is dropped. */
  private static final int MOST_FAILURES = 3;

  private final PortUpdates updates;
  private final NeighborRequests requests;
  private final GatewayProbes probes;
  private final Map<Gateway, NeighborMessage> entries = new HashMap<>();
  private final Map<String, Integer> runningPorts = new HashMap<>();

  /** The neighbours whose MAC address is in our tables, but is stale or gone in Linux's cache. */
  private final Set<Gateway> unconfirmed = new HashSet<>();

  /**
   * The gateways whose MAC address is kept although Linux has dropped it, each with the count of
   * failed resolutions since. Linux drops the address just before it reports a lost carrier, and
   * packets must not queue for it meanwhile. Also, some gateways ignore ARP for a while but still
   * forward.
   */
  private final Map<Gateway, Integer> failuresOfKept = new HashMap<>();

  private Set<Gateway> gateways = Set.of();

  Neighbors(NetlinkSocket kernel, PortUpdates updates) {
    this.updates = updates;
    requests = new NeighborRequests(kernel);
    probes = new GatewayProbes(requests, entries::get, updates::reachable);
  }

  Map<Gateway, NeighborMessage> entries() {
    return Map.copyOf(entries);
  }

  /** Handles a notification about an entry. Null means that it was deleted. */
  void update(Gateway neighbor, @Nullable NeighborMessage entry) {
    requests.onNotification(neighbor, entry);
    NeighborMessage old = entry == null ? entries.remove(neighbor) : entries.put(neighbor, entry);
    long mac = entry == null ? 0 : entry.mac();
    State state = entry == null ? State.NONE : entry.state();
    boolean changed = mac != (old == null ? 0 : old.mac());
    if (mac != 0) {
      failuresOfKept.remove(neighbor);
    }
    if (changed && mac == 0 && gateways.contains(neighbor)) {
      failuresOfKept.put(neighbor, 0);
    } else if (changed) {
      updates.resolved(neighbor, mac);
    }
    if (state == State.FAILED
        && failuresOfKept.containsKey(neighbor)
        && !probes.covers(neighbor)
        && failuresOfKept.merge(neighbor, 1, Integer::sum) >= MOST_FAILURES) {
      forget(neighbor);
    }
    if ((state != State.STALE && !failuresOfKept.containsKey(neighbor))
        || (entry != null && entry.fixed())) {
      unconfirmed.remove(neighbor);
    } else if (unconfirmed.add(neighbor)) {
      // Clear the use flag, so that only later packets count.
      updates.takeUse(neighbor);
    }
    if (state == State.REACHABLE) {
      probes.answered(neighbor);
    }
  }

  /** Call this when the notification queue is empty. */
  void notificationsDrained() {
    requests.notificationsDrained();
  }

  /** Replaces all known entries by those of a dump. */
  void replaceAll(Map<Gateway, NeighborMessage> dump) {
    for (Gateway known : List.copyOf(entries.keySet())) {
      if (!dump.containsKey(known)) {
        update(known, null);
      }
    }
    dump.forEach(this::update);
  }

  /** Makes Linux resolve or verify a neighbour. */
  void resolve(Gateway neighbor) {
    int ifindex = runningPorts.getOrDefault(neighbor.port(), POINT_TO_POINT);
    if (ifindex != POINT_TO_POINT) {
      requests.use(neighbor, ifindex);
    }
  }

  /** Makes Linux verify each unconfirmed neighbour to which packets have been sent. */
  void refreshUsed() {
    for (Gateway neighbor : unconfirmed) {
      if (!probes.covers(neighbor) && updates.takeUse(neighbor)) {
        resolve(neighbor);
      }
    }
  }

  void portUp(String port, int ifindex) {
    runningPorts.put(port, ifindex);
    probes.tick(port, ifindex);
  }

  /**
   * Drops the port's kept MAC addresses, since another machine may answer when the link is back.
   */
  void portDown(String port) {
    runningPorts.remove(port);
    probes.portDown(port);
    forgetIf(gateway -> gateway.port().equals(port) && !probes.covers(gateway));
  }

  /**
   * Sets the gateways of the routes, and those among them to probe. A new one that Linux does not
   * know is resolved once, since only a few packets can be queued for a neighbour.
   */
  void watch(Set<Gateway> all, Set<Gateway> probed) {
    Set<Gateway> before = gateways;
    gateways = all;
    probes.watch(probed);
    forgetIf(gateway -> !all.contains(gateway));
    for (Gateway gateway : all) {
      NeighborMessage entry = entries.get(gateway);
      if (!before.contains(gateway) && (entry == null || entry.mac() == 0)) {
        resolve(gateway);
      }
    }
  }

  void probeGateways() {
    runningPorts.forEach(probes::tick);
  }

  private void forgetIf(Predicate<Gateway> test) {
    failuresOfKept.keySet().stream().filter(test).toList().forEach(this::forget);
  }

  private void forget(Gateway gateway) {
    failuresOfKept.remove(gateway);
    unconfirmed.remove(gateway);
    updates.resolved(gateway, 0);
  }
}
