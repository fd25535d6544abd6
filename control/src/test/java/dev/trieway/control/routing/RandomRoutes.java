package dev.trieway.control.routing;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteType;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;

/** Makes routes of one family for a {@link Rig}. They are drawn from few prefixes, which nest. */
final class RandomRoutes {
  static final int[] DSCPS = {0, 1, 2, 7, 10, 46, 63};

  final List<Prefix> prefixes = new ArrayList<>();

  private final Family family;
  private final Random random;

  RandomRoutes(Family family, int prefixCount, Random random) {
    this.family = family;
    this.random = random;
    prefixes.add(Prefix.all(family));
    Prefix top = Prefix.parse(family == Family.IPV4 ? "32.0.0.0/4" : "2400::/6");
    prefixes.add(top);
    while (prefixes.size() < prefixCount) {
      Prefix parent = prefixes.get(1 + random.nextInt(prefixes.size() - 1));
      int length = Math.min(family.bits(), parent.length() + 1 + random.nextInt(family.bits() / 4));
      prefixes.add(Prefix.covering(inside(parent), length));
    }
  }

  Address inside(Prefix prefix) {
    Address first = prefix.address();
    Address last = prefix.last();
    return new Address(
        family,
        first.high() | (random.nextLong() & (first.high() ^ last.high())),
        first.low() | (random.nextLong() & (first.low() ^ last.low())));
  }

  Prefix prefix() {
    return prefixes.get(random.nextInt(prefixes.size()));
  }

  /** {@return both ends of each prefix, and an address between them} */
  List<Address> probes() {
    return prefixes.stream()
        .skip(1)
        .flatMap(prefix -> Stream.of(prefix.address(), inside(prefix), prefix.last()))
        .toList();
  }

  int dscp() {
    return DSCPS[random.nextInt(DSCPS.length)];
  }

  /** {@return one of two gateways on one of the ports} */
  NextHop neighbor() {
    int port = random.nextInt(Rig.PORTS);
    String network = family == Family.IPV4 ? "198.18." + port + "." : "2001:2:0:" + port + "::";
    return NextHop.of(Address.parse(network + (2 + random.nextInt(2))), "p" + port);
  }

  /** {@return a discard route or one with a single next hop, with some metric} */
  RouteAttributes attributes(boolean withTos) {
    RouteAttributes attributes =
        switch (random.nextInt(16)) {
          case 0 -> RouteAttributes.of(RouteType.BLACKHOLE);
          case 1 -> RouteAttributes.of(RouteType.UNREACHABLE);
          case 2 -> RouteAttributes.of(RouteType.PROHIBIT);
          case 3, 4 -> RouteAttributes.to(NextHop.ofDev("p" + random.nextInt(Rig.PORTS)));
          default -> RouteAttributes.to(neighbor());
        };
    return attributes
        .withMetric(1 + random.nextInt(4))
        .withTos(withTos && random.nextInt(3) == 0 ? dscp() << 2 : 0);
  }
}
