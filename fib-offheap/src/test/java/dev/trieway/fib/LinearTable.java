package dev.trieway.fib;

import java.math.BigInteger;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** The model: a list of prefixes that is scanned from end to end. */
final class LinearTable {
  final TreeMap<Prefix, Integer> routes = new TreeMap<>();

  int put(Prefix prefix, int value) {
    Integer old = routes.put(prefix, value);
    return old == null ? -1 : old;
  }

  int remove(Prefix prefix) {
    Integer old = routes.remove(prefix);
    return old == null ? -1 : old;
  }

  int lookup(Address address) {
    int longest = -1;
    int value = -1;
    for (Map.Entry<Prefix, Integer> route : routes.entrySet()) {
      if (route.getKey().length() > longest && matches(route.getKey(), address)) {
        longest = route.getKey().length();
        value = route.getValue();
      }
    }
    return value;
  }

  private static boolean matches(Prefix prefix, Address address) {
    Address network = prefix.address();
    for (int bit = 0; bit < prefix.length(); bit++) {
      long difference = bit < 64 ? network.high() ^ address.high() : network.low() ^ address.low();
      if ((difference >>> (63 - bit % 64) & 1) != 0) {
        return false;
      }
    }
    return true;
  }

  /** Both ends of a prefix, and the addresses on either side of each. */
  static List<Address> edges(Prefix prefix) {
    List<Address> edges = new ArrayList<>();
    for (int step = -1; step <= 1; step++) {
      edges.add(plus(prefix.address(), step));
      edges.add(plus(prefix.last(), step));
    }
    return edges;
  }

  private static Address plus(Address address, int step) {
    if (address.family() == Family.IPV4) {
      return Address.ipv4(address.toInt() + step);
    }
    BigInteger sum = new BigInteger(1, address.toBytes()).add(BigInteger.valueOf(step));
    return Address.ipv6(sum.shiftRight(64).longValue(), sum.longValue());
  }
}
