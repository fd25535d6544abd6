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
 * Prompts Linux's neighbour cache, and leaves alone the entries that an operator has set. Linux has
 * no request that spares those. So each entry is read just before, and one that was set in the
 * microseconds between is put back.
 */
public final class NeighborRequests {
  private final NetlinkSocket kernel;

  /** The neighbours that were asked about since the news was last read to its end. */
  private final Set<Gateway> asked = new HashSet<>();

  /** Those of them that the news has shown as set by hand, as they were set. */
  private final Map<Gateway, NeighborMessage> raced = new HashMap<>();

  public NeighborRequests(NetlinkSocket kernel) {
    this.kernel = kernel;
  }

  /** Has Linux resolve or verify a neighbour, as it would for a packet. */
  public void use(Gateway neighbor, int ifindex) {
    send(neighbor, ifindex, out -> NeighborMessage.requestUse(out, ifindex, neighbor.address()));
  }

  public void move(Gateway neighbor, NeighborMessage entry, NeighborMessage.State state) {
    send(neighbor, entry.ifindex(), out -> entry.requestState(out, state));
  }

  /** Takes in the news of an entry; null says that it was deleted. */
  public void heard(Gateway neighbor, @Nullable NeighborMessage entry) {
    if (entry == null) {
      raced.remove(neighbor);
    } else if (entry.fixed() && asked.contains(neighbor)) {
      raced.put(neighbor, entry);
    }
  }

  /** Says that no more news waits. */
  public void heardAll() {
    for (NeighborMessage set : raced.values()) {
      try {
        NeighborMessage now = NeighborMessage.of(kernel, set.ifindex(), set.address());
        if (now != null && !now.fixed()) {
          kernel.execute("put back the neighbour " + set.address(), set::requestReplace);
        }
      } catch (IOException e) {
        Faults.report("following Linux's neighbours", e);
      }
    }
    raced.clear();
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
