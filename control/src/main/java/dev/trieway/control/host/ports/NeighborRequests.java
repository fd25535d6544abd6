package dev.trieway.control.host.ports;

import dev.trieway.control.base.Faults;
import dev.trieway.control.base.Log;
import dev.trieway.control.netlink.MessageWriter;
import dev.trieway.control.netlink.NeighborMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.routing.nexthop.Gateway;
import java.io.IOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Sends requests to Linux's neighbour cache without disturbing static entries. Any such request
 * would make a static entry dynamic. So each entry is read first, and one that became static
 * between the read and the request is restored.
 */
public final class NeighborRequests {
  private final NetlinkSocket kernel;

  /** The neighbours that were sent a request since the notification queue was last empty. */
  private final Set<Gateway> asked = new HashSet<>();

  /** Those of them that a notification has shown to be static, with their static entries. */
  private final Map<Gateway, NeighborMessage> setMeanwhile = new HashMap<>();

  public NeighborRequests(NetlinkSocket kernel) {
    this.kernel = kernel;
  }

  /** Makes Linux resolve or verify a neighbour, as it would for a packet. */
  public void use(Gateway neighbor, int ifindex) {
    send(neighbor, ifindex, out -> NeighborMessage.requestUse(out, ifindex, neighbor.address()));
  }

  public void move(Gateway neighbor, NeighborMessage entry, NeighborMessage.State state) {
    send(neighbor, entry.ifindex(), out -> entry.requestState(out, state));
  }

  /** Handles a notification about an entry. Null means that it was deleted. */
  public void onNotification(Gateway neighbor, @Nullable NeighborMessage entry) {
    if (entry == null) {
      setMeanwhile.remove(neighbor);
    } else if (entry.fixed() && asked.contains(neighbor)) {
      setMeanwhile.put(neighbor, entry);
    }
  }

  /**
   * Restores the static entries that a request overwrote. Call it when the notification queue is
   * empty.
   */
  public void notificationsDrained() {
    for (NeighborMessage set : setMeanwhile.values()) {
      try {
        NeighborMessage now = NeighborMessage.of(kernel, set.ifindex(), set.address());
        if (now != null && !now.fixed()) {
          kernel.execute("put back the neighbour " + set.address(), set::requestReplace);
        }
      } catch (IOException e) {
        Faults.report("following Linux's neighbours", e);
      }
    }
    setMeanwhile.clear();
    asked.clear();
  }

  private void send(Gateway neighbor, int ifindex, Consumer<MessageWriter> request) {
    try {
      NeighborMessage now = NeighborMessage.of(kernel, ifindex, neighbor.address());
      if (now == null || !now.fixed()) {
        asked.add(neighbor);
        kernel.execute("prompt the neighbour cache", request);
      }
    } catch (IOException e) {
      // The entry or its link has just gone, or the cache is full. The next tick or packet retries.
      Log.debug(e);
    }
  }
}
