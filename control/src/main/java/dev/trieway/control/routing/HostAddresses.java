package dev.trieway.control.routing;

import dev.trieway.fib.Prefix;
import java.util.Map;
import java.util.Set;

/**
 * The destinations that are the host's own.
 *
 * @param plain those of the interfaces outside any VRF, which hold in every other table
 * @param inVrfs by table, those of a VRF
 */
public record HostAddresses(Set<Prefix> plain, Map<Integer, Set<Prefix>> inVrfs) {
  public static final HostAddresses NONE = new HostAddresses(Set.of(), Map.of());

  Set<Prefix> in(int table) {
    return inVrfs.getOrDefault(table, plain);
  }
}
