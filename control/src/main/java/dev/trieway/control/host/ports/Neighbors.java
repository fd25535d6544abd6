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
 * The ports' entries in Linux's neighbour cache. Linux sees none of our traffic, so it is prompted
 * to resolve them, and to verify those that are stale and in use. The others age as usual.
 */
public final class Neighbors {
  /**
   * In the place of the index of a link that has no neighbours. Its gateways live while it is up.
   */
  public static final int POINT_TO_POINT = 0;

  /**
   * How often Linux may fail to resolve a gateway that is not probed before its address is given
   * up.
   */
  private static final int MOST_FAILURES = 3;

  private final PortUpdates updates;
  private final NeighborRequests requests;
  private final GatewayProbes probes;
  private final Map<Gateway, NeighborMessage> entries = new HashMap<>();
  private final Map<String, Integer> runningPorts = new HashMap<>();

  /** The neighbours that have a MAC address in the tables, which Linux no longer vouches for. */
  private final Set<Gateway> unconfirmed = new HashSet<>();

  /**
   * The gateways that keep a MAC address that Linux has forgotten, with its failures since. Linux
   * forgets one just before it tells of a lost carrier, and packets must not wait for it meanwhile.
   * And some gateways ignore ARP for a while, but forward.
   */
  private final Map<Gateway, Integer> kept = new HashMap<>();

  private Set<Gateway> gateways = Set.of();

  public Neighbors(NetlinkSocket kernel, PortUpdates updates) {
    this.updates = updates;
    requests = new NeighborRequests(kernel);
    probes = new GatewayProbes(requests, entries::get, updates::reachable);
  }

  public Map<Gateway, NeighborMessage> entries() {
    return Map.copyOf(entries);
  }

  /** Takes in the kernel's news of an entry; null says that it was deleted. */
  public void update(Gateway neighbor, @Nullable NeighborMessage entry) {
    requests.heard(neighbor, entry);
    NeighborMessage old = entry == null ? entries.remove(neighbor) : entries.put(neighbor, entry);
    long mac = entry == null ? 0 : entry.mac();
    State state = entry == null ? State.NONE : entry.state();
    boolean changed = mac != (old == null ? 0 : old.mac());
    if (mac != 0) {
      kept.remove(neighbor);
    }
    if (changed && mac == 0 && gateways.contains(neighbor)) {
      kept.put(neighbor, 0);
    } else if (changed) {
      updates.resolved(neighbor, mac);
    }
    if (state == State.FAILED
        && kept.containsKey(neighbor)
        && !probes.covers(neighbor)
        && kept.merge(neighbor, 1, Integer::sum) >= MOST_FAILURES) {
      forget(neighbor);
    }
    if ((state != State.STALE && !kept.containsKey(neighbor)) || (entry != null && entry.fixed())) {
      unconfirmed.remove(neighbor);
    } else if (unconfirmed.add(neighbor)) {
      // Only the packets from now on count.
      updates.takeUse(neighbor);
    }
    if (state == State.REACHABLE) {
      probes.answered(neighbor);
    }
  }

  /** Says that no more news waits. */
  public void heardAll() {
    requests.heardAll();
  }

  /** Takes in a dump, in place of everything known. */
  public void replaceAll(Map<Gateway, NeighborMessage> dump) {
    for (Gateway known : List.copyOf(entries.keySet())) {
      if (!dump.containsKey(known)) {
        update(known, null);
      }
    }
    dump.forEach(this::update);
  }

  /** Has Linux resolve or verify a neighbour. */
  public void resolve(Gateway neighbor) {
    int ifindex = runningPorts.getOrDefault(neighbor.port(), POINT_TO_POINT);
    if (ifindex != POINT_TO_POINT) {
      requests.use(neighbor, ifindex);
    }
  }

  /** Has Linux verify the neighbours that packets have gone to since it last vouched for them. */
  public void refreshUsed() {
    for (Gateway neighbor : unconfirmed) {
      if (!probes.covers(neighbor) && updates.takeUse(neighbor)) {
        resolve(neighbor);
      }
    }
  }

  public void portUp(String port, int ifindex) {
    runningPorts.put(port, ifindex);
    probes.tick(port, ifindex);
  }

  /** What answers when the link is back may be another machine. */
  public void portDown(String port) {
    runningPorts.remove(port);
    probes.portDown(port);
    forgetIf(gateway -> gateway.port().equals(port) && !probes.covers(gateway));
  }

  /**
   * Sets the gateways of the routes, and those among them to probe. A new one that Linux does not
   * know is resolved once, since only few packets can wait for that.
   */
  public void watch(Set<Gateway> all, Set<Gateway> probed) {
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

  public void probeGateways() {
    runningPorts.forEach(probes::tick);
  }

  private void forgetIf(Predicate<Gateway> test) {
    kept.keySet().stream().filter(test).toList().forEach(this::forget);
  }

  private void forget(Gateway gateway) {
    kept.remove(gateway);
    unconfirmed.remove(gateway);
    updates.resolved(gateway, 0);
  }
}
