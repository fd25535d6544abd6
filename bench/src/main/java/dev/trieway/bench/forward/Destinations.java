package dev.trieway.bench.forward;

import static java.util.stream.Collectors.toSet;

import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.run.Unavailable;
import dev.trieway.bench.table.Keys;
import dev.trieway.bench.table.Model;
import dev.trieway.bench.table.Routes;
import dev.trieway.bench.traffic.Traffic;
import dev.trieway.bench.traffic.Traffic.Packet;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Traffic to addresses all over the table, with the next hops that the model gives them. These
 * packets exist only in shared memory and inside loopback datagrams.
 */
final class Destinations {
  /** One frame size, or the cycle of sizes that simple IMIX is. */
  record Sizes(String name, List<Integer> cycle) {
    static final Sizes SMALLEST = new Sizes("64", List.of(64));
    static final List<Sizes> ALL =
        List.of(
            SMALLEST,
            new Sizes("512", List.of(512)),
            new Sizes("1518", List.of(1518)),
            new Sizes("imix", List.of(64, 594, 64, 64, 594, 64, 1518, 64, 594, 64, 64, 594)));
  }

  private record Destination(Address address, int hop) {
    Packet packet(int frameBytes, int ttl) {
      return new Packet(address, frameBytes, ttl, ttl > 1 ? hop : Traffic.DROPPED);
    }
  }

  /** Enough to touch nearly every cache line of the full table's trie. */
  private static final int COUNT = 1 << 18;

  private static final int MIXED_COUNT = 1 << 14;
  private static final List<Prefix> NOT_TRANSIT =
      Stream.concat(
              Addresses.RANGES.stream(),
              Stream.of(
                      "0.0.0.0/8",
                      "127.0.0.0/8",
                      "169.254.0.0/16",
                      "224.0.0.0/3",
                      "::/8",
                      "fe00::/7")
                  .map(Prefix::parse))
          .toList();

  private final Session session;
  private List<Destination> routed = List.of();

  Destinations(Session session) {
    this.session = session;
  }

  /** A random IPv4 address inside a random prefix for each packet. */
  Traffic routed(Sizes sizes) throws Unavailable {
    List<Destination> all = routed();
    List<Integer> cycle = sizes.cycle;
    return new Traffic(
        IntStream.range(0, COUNT)
            .mapToObj(i -> all.get(i % all.size()).packet(cycle.get(i % cycle.size()), Traffic.TTL))
            .toList());
  }

  Traffic oneFlow() throws Unavailable {
    return new Traffic(List.of(routed().getFirst().packet(64, Traffic.TTL)));
  }

  /** Of eight packets, five are IPv6, one is IPv4, one has no route and one has a TTL of 1. */
  Traffic mixed() throws Unavailable {
    List<Destination> ipv4 = routed();
    List<Destination> ipv6 = draw(Family.IPV6, Keys.Kind.ROUTED, MIXED_COUNT);
    List<Destination> misses =
        draw(Family.IPV4, Keys.Kind.UNIFORM, MIXED_COUNT).stream()
            .filter(each -> each.hop == Traffic.DROPPED)
            .toList();
    if (misses.isEmpty()) {
      throw new Unavailable("packets without a route", "the table routes every address");
    }
    List<Packet> packets = new ArrayList<>();
    for (int i = 0; i < MIXED_COUNT; i++) {
      List<Destination> from = i % 8 < 5 ? ipv6 : i % 8 == 5 ? misses : ipv4;
      packets.add(from.get(i % from.size()).packet(64, i % 8 == 6 ? 1 : Traffic.TTL));
    }
    return new Traffic(packets);
  }

  /**
   * Random /24s that hold no routed destination, so that routes for them change no packet's way.
   */
  List<Prefix> bystanders(int count) throws Unavailable {
    Set<Prefix> taken =
        routed().stream().map(each -> Prefix.covering(each.address, 24)).collect(toSet());
    return draw(Family.IPV4, Keys.Kind.UNIFORM, 4 * count).stream()
        .map(each -> Prefix.covering(each.address, 24))
        .filter(prefix -> !taken.contains(prefix))
        .distinct()
        .limit(count)
        .toList();
  }

  private List<Destination> routed() throws Unavailable {
    if (routed.isEmpty()) {
      routed = draw(Family.IPV4, Keys.Kind.ROUTED, COUNT);
    }
    return routed;
  }

  private List<Destination> draw(Family family, Keys.Kind kind, int count) throws Unavailable {
    Routes table = session.table(family);
    Keys keys = Keys.draw(kind, table, count);
    List<Address> addresses =
        IntStream.range(0, count).mapToObj(keys::get).filter(Destinations::isTransit).toList();
    if (addresses.isEmpty()) {
      throw new Unavailable(
          family + " traffic", "the table has no prefix that a router forwards to");
    }
    int[] hops = Model.answers(table, new Routes(family), addresses);
    return IntStream.range(0, hops.length)
        .mapToObj(i -> new Destination(addresses.get(i), hops[i]))
        .toList();
  }

  private static boolean isTransit(Address address) {
    return NOT_TRANSIT.stream().noneMatch(range -> range.contains(address));
  }
}
