package dev.trieway.forwarder.kernel;

import dev.trieway.fib.Prefix;
import dev.trieway.fib.shared.SharedTries;
import dev.trieway.forwarder.policy.AddressTries;
import dev.trieway.forwarder.table.TableMemory;
import java.util.Map;

/**
 * Beside Linux, the host's own destinations, which the filters do not apply to. They are kept apart
 * from the copy of Linux's routes, which can lag by seconds. A prefix's value has a bit for each
 * VRF in which it is local. One thread at a time writes.
 */
public final class HostDestinations {
  /** How many bits a value has. Bit 0 is for the interfaces outside any VRF. */
  public static final int MAX_VRFS = 30;

  final AddressTries tries = new AddressTries();
  private Map<Prefix, Integer> present = Map.of();

  HostDestinations(TableMemory memory) {
    tries.share(memory, true);
  }

  /** Replaces all prefixes. Unchanged ones stay in place throughout. */
  public void set(Map<Prefix, Integer> next) {
    next.forEach((prefix, vrfs) -> {
      if (!vrfs.equals(present.get(prefix))) {
        tries.of(prefix.family()).put(prefix, vrfs);
      }
    });
    present.keySet().stream()
        .filter(prefix -> !next.containsKey(prefix))
        .forEach(prefix -> tries.of(prefix.family()).remove(prefix));
    present = next;
    tries.both().forEach(SharedTries::reclaim);
  }
}
