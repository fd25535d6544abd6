package dev.trieway.control.host.ports;

import dev.trieway.control.base.Log;
import dev.trieway.control.netlink.NeighborMessage;
import dev.trieway.control.netlink.NeighborMessage.State;
import dev.trieway.control.routing.nexthop.Gateway;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Makes Linux probe the gateways that have an alternative path, and reports those that stop
 * answering.
 *
 * <p>Time is counted in ticks, so that a pause of this process declares no gateway dead. The last
 * probe is a broadcast, which finds a gateway that has changed its MAC address.
 */
final class GatewayProbes {
  static final int TICKS_PER_TIMEOUT = 6;

  /** Ticks since a gateway's last answer. It is declared dead one tick before the timeout. */
  private static final int FIRST_PROBE = 2;

  private static final int BROADCAST = 4;
  private static final int DEAD = 5;

  private static final class ProbeState {
    int missedTicks;
    boolean reachable = true;
  }

  private final NeighborRequests requests;
  private final Function<Gateway, @Nullable NeighborMessage> entries;
  private final BiConsumer<Gateway, Boolean> listener;
  private final Map<String, Map<Gateway, ProbeState>> byPort = new HashMap<>();

  /** The listener is told whether a gateway is reachable, whenever that changes. */
  GatewayProbes(
      NeighborRequests requests,
      Function<Gateway, @Nullable NeighborMessage> entries,
      BiConsumer<Gateway, Boolean> listener) {
    this.requests = requests;
    this.entries = entries;
    this.listener = listener;
  }

  boolean covers(Gateway gateway) {
    return of(gateway.port()).containsKey(gateway);
  }

  /** Sets the gateways to probe. A new one counts as alive until it has failed to answer. */
  void watch(Set<Gateway> wanted) {
    for (Map<Gateway, ProbeState> watches : byPort.values()) {
      watches.forEach((gateway, watch) -> {
        if (!wanted.contains(gateway) && !watch.reachable) {
          listener.accept(gateway, true);
        }
      });
      watches.keySet().retainAll(wanted);
    }
    wanted.forEach(gateway ->
        byPort
            .computeIfAbsent(gateway.port(), _ -> new HashMap<>())
            .computeIfAbsent(gateway, _ -> new ProbeState()));
  }

  void answered(Gateway gateway) {
    ProbeState watch = of(gateway.port()).get(gateway);
    if (watch != null) {
      setReachable(gateway, watch, true);
    }
  }

  /** Its gateways stay dead until they answer, so that traffic returns only to a working path. */
  void portDown(String port) {
    of(port)
        .forEach((gateway, watch) -> {
          if (watch.reachable) {
            watch.reachable = false;
            listener.accept(gateway, false);
          }
        });
  }

  /** Checks the answers to the last probes on a port that is up, and sends the next probes. */
  void tick(String port, int ifindex) {
    of(port).forEach((gateway, watch) -> probe(gateway, watch, ifindex));
  }

  private Map<Gateway, ProbeState> of(String port) {
    return byPort.getOrDefault(port, Map.of());
  }

  private void probe(Gateway gateway, ProbeState watch, int ifindex) {
    NeighborMessage entry = entries.apply(gateway);
    if (ifindex == Neighbors.POINT_TO_POINT || (entry != null && entry.fixed())) {
      setReachable(
          gateway,
          watch,
          ifindex == Neighbors.POINT_TO_POINT || (entry != null && entry.mac() != 0));
      return;
    }
    watch.missedTicks = Math.min(DEAD, watch.missedTicks + 1);
    if (watch.missedTicks == DEAD) {
      setReachable(gateway, watch, false);
    }
    if (entry == null || entry.mac() == 0) {
      requests.use(gateway, ifindex);
    } else if (watch.missedTicks >= BROADCAST) {
      requests.move(gateway, entry, State.FAILED);
      requests.use(gateway, ifindex);
    } else if (watch.missedTicks >= FIRST_PROBE || !watch.reachable) {
      if (entry.state() == State.PROBE) {
        requests.move(gateway, entry, State.STALE);
      }
      requests.move(gateway, entry, State.PROBE);
    }
  }

  private void setReachable(Gateway gateway, ProbeState watch, boolean reachable) {
    if (reachable) {
      watch.missedTicks = 0;
    }
    if (watch.reachable != reachable) {
      watch.reachable = reachable;
      listener.accept(gateway, reachable);
      Log.info(
          "gateway "
              + gateway.address()
              + " on "
              + gateway.port()
              + (reachable ? " answers" : " does not answer"));
    }
  }
}
