package dev.trieway.control.host;

import dev.trieway.control.base.Log;
import dev.trieway.control.netlink.MessageWriter;
import dev.trieway.control.netlink.NeighborMessage;
import dev.trieway.control.netlink.NeighborMessage.State;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.routing.nexthop.Gateway;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The ports' entries in Linux's neighbour cache. Linux sees none of our traffic, so it is prompted
 * to resolve them, to verify them when they go stale, and to probe the gateways.
 *
 * <p>A gateway's silence is counted in ticks rather than in time, so that a pause of this process
 * kills none. The last probe before the verdict is a broadcast, which finds a gateway that has
 * changed its MAC address.
 */
final class Neighbors {
  static final int TICKS_PER_TIMEOUT = 6;

  /**
   * In the place of the index of a link that has no neighbours. Its gateways live while it is up.
   */
  static final int POINT_TO_POINT = 0;

  /** Ticks since a gateway's last answer. The verdict comes one tick before the timeout. */
  private static final int FIRST_PROBE = 2;

  private static final int BROADCAST = 4;
  private static final int VERDICT = 5;

  /** Hears what the forwarding tables must know. */
  interface Listener {
    /** A MAC address of 0 means that it is no longer known. */
    void resolved(Gateway neighbor, long mac);

    void reachable(Gateway gateway, boolean reachable);
  }

  private static final class Watch {
    int silentTicks;
    boolean reachable = true;
  }

  private final NetlinkSocket kernel;
  private final Listener listener;
  private final Map<Gateway, NeighborMessage> entries = new HashMap<>();
  private final Map<Gateway, Watch> gateways = new HashMap<>();
  private final Map<String, Integer> runningPorts = new HashMap<>();

  Neighbors(NetlinkSocket kernel, Listener listener) {
    this.kernel = kernel;
    this.listener = listener;
  }

  Map<Gateway, NeighborMessage> entries() {
    return Map.copyOf(entries);
  }

  /** Takes in the kernel's news of an entry; null says that it was deleted. */
  void update(Gateway neighbor, @Nullable NeighborMessage entry) {
    NeighborMessage old = entry == null ? entries.remove(neighbor) : entries.put(neighbor, entry);
    long mac = entry == null ? 0 : entry.mac();
    Watch gateway = gateways.get(neighbor);
    // A gateway keeps its last address. Linux forgets it just before it tells of a lost carrier,
    // and
    // packets must not wait for it meanwhile. The probes say whether it is dead.
    if (mac != (old == null ? 0 : old.mac()) && (mac != 0 || gateway == null)) {
      listener.resolved(neighbor, mac);
    }
    if (entry == null) {
      return;
    }
    if (gateway != null && entry.state() == State.REACHABLE) {
      judge(neighbor, gateway, true);
    } else if (gateway == null && entry.state() == State.STALE) {
      resolve(neighbor);
    }
  }

  /** Takes in a dump, in place of everything known. */
  void replaceAll(Map<Gateway, NeighborMessage> dump) {
    for (Gateway known : List.copyOf(entries.keySet())) {
      if (!dump.containsKey(known)) {
        update(known, null);
      }
    }
    dump.forEach(this::update);
  }

  /** Has Linux resolve or verify a neighbour. */
  void resolve(Gateway neighbor) {
    Integer ifindex = runningPorts.get(neighbor.port());
    NeighborMessage entry = entries.get(neighbor);
    if (ifindex != null && ifindex != POINT_TO_POINT && (entry == null || !entry.fixed())) {
      ask(out -> NeighborMessage.requestUse(out, ifindex, neighbor.address()));
    }
  }

  void portUp(String port, int ifindex) {
    runningPorts.put(port, ifindex);
    probe(port);
  }

  /** Its gateways stay dead until they answer, so that traffic returns only to a working path. */
  void portDown(String port) {
    runningPorts.remove(port);
    gateways.forEach((neighbor, gateway) -> {
      if (neighbor.port().equals(port) && gateway.reachable) {
        gateway.reachable = false;
        listener.reachable(neighbor, false);
      }
    });
  }

  /** Sets the gateways to probe. A new one counts as alive until it has failed to answer. */
  void watch(Set<Gateway> wanted) {
    for (Gateway neighbor : List.copyOf(gateways.keySet())) {
      Watch dropped = wanted.contains(neighbor) ? null : gateways.remove(neighbor);
      if (dropped != null) {
        NeighborMessage entry = entries.get(neighbor);
        listener.resolved(neighbor, entry == null ? 0 : entry.mac());
        if (!dropped.reachable) {
          listener.reachable(neighbor, true);
        }
        resolve(neighbor);
      }
    }
    for (Gateway neighbor : wanted) {
      if (gateways.putIfAbsent(neighbor, new Watch()) == null) {
        resolve(neighbor);
      }
    }
  }

  /** Judges the answers to the last probes, and sends the next. */
  void tick() {
    probe(null);
  }

  private void probe(@Nullable String onlyPort) {
    gateways.forEach((neighbor, gateway) -> {
      String port = neighbor.port();
      if (runningPorts.getOrDefault(port, -1) == POINT_TO_POINT) {
        judge(neighbor, gateway, true);
      } else if (runningPorts.containsKey(port) && (onlyPort == null || onlyPort.equals(port))) {
        probe(neighbor, gateway);
      }
    });
  }

  private void probe(Gateway neighbor, Watch gateway) {
    NeighborMessage entry = entries.get(neighbor);
    if (entry != null && entry.fixed()) {
      judge(neighbor, gateway, entry.mac() != 0);
      return;
    }
    gateway.silentTicks = Math.min(VERDICT, gateway.silentTicks + 1);
    if (gateway.silentTicks == VERDICT) {
      judge(neighbor, gateway, false);
    }
    if (entry == null || entry.mac() == 0) {
      resolve(neighbor);
    } else if (gateway.silentTicks >= BROADCAST) {
      ask(out -> entry.requestState(out, State.FAILED));
      resolve(neighbor);
    } else if (gateway.silentTicks >= FIRST_PROBE || !gateway.reachable) {
      if (entry.state() == State.PROBE) {
        ask(out -> entry.requestState(out, State.STALE));
      }
      ask(out -> entry.requestState(out, State.PROBE));
    }
  }

  private void judge(Gateway neighbor, Watch gateway, boolean reachable) {
    if (reachable) {
      gateway.silentTicks = 0;
    }
    if (gateway.reachable != reachable) {
      gateway.reachable = reachable;
      listener.reachable(neighbor, reachable);
      Log.info(
          "gateway "
              + neighbor.address()
              + " on "
              + neighbor.port()
              + (reachable ? " answers" : " does not answer"));
    }
  }

  private void ask(Consumer<MessageWriter> request) {
    try {
      kernel.execute("prompt the neighbour cache", request);
    } catch (IOException e) {
      // The entry or its link has just gone, or the cache is full. The next tick or packet retries.
      Log.debug(e);
    }
  }
}
