package dev.trieway.control.tools.demo;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;

/**
 * Chooses the demo's destinations and route changes. Packets go where a trie is most likely to be
 * wrong: to the ends of prefixes and just past them, and into the prefixes that are changing.
 */
final class DemoWorkload {
  /** A route's next state. */
  record Change(ReferenceTable model, int route, int outcomes) {}

  private static final int FLAPPING_PER_FAMILY = 500;

  private final DemoTable table;
  private final SplittableRandom random;
  private final List<Change> flapping = new ArrayList<>();

  DemoWorkload(DemoTable table, long seed) {
    this.table = table;
    this.random = new SplittableRandom(seed);
    for (Family family : Family.values()) {
      ReferenceTable model = table.model(family);
      for (int i = 0; i < FLAPPING_PER_FAMILY && model.size() > 0; i++) {
        int route = random.nextInt(model.size());
        flapping.add(new Change(model, route, model.outcomes(route)));
      }
    }
  }

  /** {@return a withdrawal, a re-announcement or a move to another exit} */
  Change nextChange() {
    Change first = flapping.get(random.nextInt(flapping.size()));
    int now = first.model().outcomes(first.route());
    if (now == Outcomes.NO_ROUTE) {
      return first;
    }
    int moved = Outcomes.exit(random.nextInt(Outcomes.EXITS.size()));
    return new Change(first.model(), first.route(), moved == now ? Outcomes.NO_ROUTE : moved);
  }

  /** {@return a packet} The families take turns; one that has no routes gets one turn in 32. */
  Probe nextProbe(int number, List<Change> changes) {
    Family family = number % 2 == 0 ? Family.IPV4 : Family.IPV6;
    if (table.model(family).size() == 0 && number % 32 > 1) {
      family = family == Family.IPV4 ? Family.IPV6 : Family.IPV4;
    }
    Address destination = destination(table.model(family), changes);
    while (!isForwardable(destination)) {
      destination = inside(Prefix.all(family), random.nextLong(), random.nextLong());
    }
    return new Probe(number, destination);
  }

  private Address destination(ReferenceTable model, List<Change> changes) {
    int kind = random.nextInt(32);
    if (model.size() == 0 || kind == 0) {
      return inside(Prefix.all(model.family()), random.nextLong(), random.nextLong());
    }
    List<Change> hot = kind < 5 ? changes : flapping;
    Change change = hot.get(random.nextInt(hot.size()));
    boolean isHot = kind < 9 && change.model().family() == model.family();
    Prefix prefix = model.prefix(isHot ? change.route() : random.nextInt(model.size()));
    return switch (random.nextInt(32)) {
      case 0, 1 -> prefix.address();
      case 2, 3 -> inside(prefix, -1, -1);
      case 4 -> after(inside(prefix, -1, -1));
      default -> inside(prefix, random.nextLong(), random.nextLong());
    };
  }

  private static Address inside(Prefix prefix, long high, long low) {
    int bits = prefix.family().bits();
    int length = prefix.length();
    return new Address(
        prefix.family(),
        prefix.address().high() | (high & ReferenceTable.mask(bits) & ~ReferenceTable.mask(length)),
        prefix.address().low()
            | (low & ReferenceTable.mask(bits - 64) & ~ReferenceTable.mask(length - 64)));
  }

  private static Address after(Address address) {
    return address.family() == Family.IPV4
        ? Address.ipv4(address.toInt() + 1)
        : Address.ipv6(address.high() + (address.low() == -1 ? 1 : 0), address.low() + 1);
  }

  /**
   * {@return false for what a router drops whatever its routes: martians, link-local, multicast}
   */
  private static boolean isForwardable(Address address) {
    int first = (int) (address.high() >>> 56);
    return address.family() == Family.IPV4
        ? first != 0 && first != 127 && first < 224 && address.high() >>> 48 != 0xa9fe
        : first != 0 && first < 0xfe;
  }
}
