package dev.trieway.control.tools.lookup;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.control.routing.Source;
import dev.trieway.control.routing.StoredRoute;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.function.Consumer;
import org.agrona.collections.Long2LongHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The routes that packets with one DSCP would take in one table, if every next hop were alive. A
 * FIB's value stands for a route and its prefix's length, so that a lookup gives both.
 */
public final class OfflineTable implements AutoCloseable {
  /** The route of a matching prefix. The target is spelled as in the file. */
  public record Answer(int length, String target, StoredRoute route) {}

  /** The least length of a prefix of IPv4-mapped addresses. */
  private static final int MAPPED_BITS = 96;

  private final int table;
  private final int dscp;
  private final Ipv4Fib ipv4 = Ipv4Fib.create();
  private final Ipv6Fib ipv6 = Ipv6Fib.create();

  /** The parsers of route files share one object among equal routes. */
  private final IdentityHashMap<RouteAttributes, Integer> routeNumbers = new IdentityHashMap<>();

  private final Long2LongHashMap valuesByNumberAndLength = new Long2LongHashMap(Fib.NO_ROUTE);
  private final List<Answer> answers = new ArrayList<>();

  public OfflineTable(int table, int dscp) {
    this.table = table;
    this.dscp = dscp;
  }

  /**
   * Loads the routes that {@code reader} passes to its argument. Of equally good routes, the first
   * wins.
   */
  public void load(Consumer<Consumer<Route>> reader) {
    ipv4.batch(() -> ipv6.batch(() -> reader.accept(this::add)));
  }

  private void add(Route route) {
    int value = valueOf(route.attributes(), route.prefix().length());
    StoredRoute added = answers.get(value).route();
    if (added.attributes().table() == table && added.matches(dscp)) {
      Fib fib = route.prefix().family() == Family.IPV4 ? ipv4 : ipv6;
      int old = fib.put(route.prefix(), value);
      if (old != Fib.NO_ROUTE
          && StoredRoute.PREFERENCE.compare(answers.get(old).route(), added) <= 0) {
        fib.put(route.prefix(), old);
      }
    }
  }

  private int valueOf(RouteAttributes route, int length) {
    long number = routeNumbers.computeIfAbsent(route, _ -> routeNumbers.size());
    long key = number << Byte.SIZE | length;
    int value = (int) valuesByNumberAndLength.get(key);
    if (value == Fib.NO_ROUTE) {
      value = answers.size();
      valuesByNumberAndLength.put(key, value);
      answers.add(new Answer(length, route.target(), StoredRoute.ofStatic(Source.CONFIG, route)));
    }
    return value;
  }

  /** An IPv4-mapped address is taken for IPv4, unless a route is written for such addresses. */
  public Address keyOf(Address address) {
    Address unmapped = address.unmapped();
    if (unmapped.family() == address.family()) {
      return address;
    }
    Answer answer = lookup(address);
    return answer != null && answer.length() >= MAPPED_BITS ? address : unmapped;
  }

  public @Nullable Answer lookup(Address key) {
    int value = (key.family() == Family.IPV4 ? ipv4 : ipv6).lookup(key);
    return value == Fib.NO_ROUTE ? null : answers.get(value);
  }

  @Override
  public void close() {
    ipv4.close();
    ipv6.close();
  }
}
