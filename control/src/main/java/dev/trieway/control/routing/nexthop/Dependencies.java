package dev.trieway.control.routing.nexthop;

import static java.util.Objects.requireNonNull;

import dev.trieway.control.routing.nexthop.Resolver.LookedUp;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.NavigableSet;
import java.util.Set;
import java.util.TreeSet;

/** Finds the path lists that a change can affect, from what their {@link Resolver} noted. */
final class Dependencies {
  private final Map<Object, Set<PathList>> dependants = new HashMap<>();
  private final NavigableSet<Address> lookedUp = new TreeSet<>();
  private final NavigableSet<Address> named = new TreeSet<>();
  private final Set<Gateway> gateways = new HashSet<>();
  private boolean gatewaysChanged;

  void set(PathList list, Set<Object> dependencies) {
    if (dependencies.equals(list.dependencies)) {
      return;
    }
    for (Object dependency : dependencies) {
      dependants.computeIfAbsent(dependency, this::firstUse).add(list);
    }
    for (Object dependency : list.dependencies) {
      if (!dependencies.contains(dependency)) {
        forget(dependency, list);
      }
    }
    list.dependencies = Set.copyOf(dependencies);
  }

  Set<PathList> of(Object dependency) {
    return dependants.getOrDefault(dependency, Set.of());
  }

  boolean anyRecursion() {
    return !lookedUp.isEmpty();
  }

  /** {@return the recursive gateways inside a prefix} */
  Set<Address> lookedUpIn(Prefix prefix) {
    return lookedUp.subSet(prefix.address(), true, prefix.last(), true);
  }

  /** {@return all the gateways inside a prefix} */
  Set<Address> namedIn(Prefix prefix) {
    return named.subSet(prefix.address(), true, prefix.last(), true);
  }

  Set<Gateway> gateways() {
    return gateways;
  }

  /** {@return whether the gateways have changed since the last call} */
  boolean takeGatewaysChanged() {
    boolean changed = gatewaysChanged;
    gatewaysChanged = false;
    return changed;
  }

  private Set<PathList> firstUse(Object dependency) {
    if (dependency instanceof LookedUp(Address address)) {
      lookedUp.add(address);
    } else if (dependency instanceof Address address) {
      named.add(address);
    } else if (dependency instanceof Gateway gateway) {
      gatewaysChanged |= gateways.add(gateway);
    }
    return HashSet.newHashSet(1);
  }

  private void forget(Object dependency, PathList list) {
    Set<PathList> lists = requireNonNull(dependants.get(dependency));
    lists.remove(list);
    if (!lists.isEmpty()) {
      return;
    }
    dependants.remove(dependency);
    if (dependency instanceof LookedUp(Address address)) {
      lookedUp.remove(address);
    } else if (dependency instanceof Address address) {
      named.remove(address);
    } else if (dependency instanceof Gateway gateway) {
      gatewaysChanged |= gateways.remove(gateway);
    }
  }
}
