package dev.trieway.control.routing;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatNullPointerException;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.TableIds;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.ip.Flow;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Random changes and failures, held against a linear scan and against a fresh start. */
@Tag("slow")
class ChurnTest {
  private static final List<Source> SOURCES =
      List.of(Source.ADMIN, Source.CONFIG, Source.FPM, Source.KERNEL);
  private static final int[] DISTANCES = {1, 1, 20, 30};

  private final Random random = new Random(Rig.seed("ChurnTest"));
  private final Map<Key, RouteAttributes> model = new HashMap<>();
  private final Set<NextHop> setDown = new HashSet<>();
  private final Set<NextHop> silent = new HashSet<>();
  private final Set<String> downPorts = new HashSet<>();

  private record Key(int source, Prefix prefix, int tos, long metric) {}

  @ParameterizedTest
  @EnumSource
  void forwardingAgreesWithALinearScan(Family family) {
    RandomRoutes routes = new RandomRoutes(family, 40, random);
    try (Rig rig = new Rig()) {
      int idsAtStart = rig.forwarding.size();
      for (int round = 0; round < 300; round++) {
        churn(rig, routes, () -> withBackupAndMembers(routes.attributes(true), routes::neighbor));
        for (Address address : routes.probes()) {
          int dscp = routes.dscp();
          assertThat(rig.way(TableIds.MAIN, Rig.flowTo(address, dscp)))
              .as("round %d, %s, DSCP %d", round, address, dscp)
              .isIn(expected(address, dscp));
        }
        rig.verify();
        assertFlagsAloneFailOver(rig, routes);
      }
      for (Source source : SOURCES) {
        assertThat(rig.routing.counts(source).routes())
            .isEqualTo(
                model.keySet().stream().filter(key -> SOURCES.get(key.source) == source).count());
        rig.routing.apply(source, deletions(key -> SOURCES.get(key.source) == source));
      }
      assertThat(rig.forwarding.size()).isEqualTo(idsAtStart);
      assertThat(rig.routing.nextHops().gateways()).isEmpty();
    }
  }

  @ParameterizedTest
  @EnumSource
  void recursionEndsWhereAFreshStartWould(Family family) {
    RandomRoutes routes = new RandomRoutes(family, 25, random);
    List<Address> probes = routes.probes();
    Supplier<NextHop> hops =
        () ->
            random.nextBoolean()
                ? routes.neighbor()
                : NextHop.via(probes.get(random.nextInt(probes.size())));
    try (Rig rig = new Rig()) {
      for (int round = 0; round < 60; round++) {
        churn(
            rig,
            routes,
            () ->
                withBackupAndMembers(
                    random.nextBoolean() ? routes.attributes(true) : RouteAttributes.to(hops.get()),
                    hops));
        try (Rig fresh = new Rig()) {
          downPorts.forEach(port -> fresh.setPortUp(port, false));
          silent.forEach(
              hop -> fresh.routing.nextHops().setReachable(hop.dev(), hop.gateway(), false));
          setDown.forEach(hop -> fresh.routing.nextHops().setUp(hop, false));
          model.forEach((key, route) ->
              fresh.routing.apply(
                  SOURCES.get(key.source), List.of(Change.put(new Route(key.prefix, route)))));
          fresh.routing.settle();
          for (Address address : probes) {
            Flow flow = Rig.flowTo(address, routes.dscp());
            assertThat(rig.way(TableIds.MAIN, flow))
                .as("round %d, %s", round, flow)
                .isEqualTo(fresh.way(TableIds.MAIN, flow));
          }
        }
      }
    }
  }

  /** Ports die in the forwarder's table, and control hears nothing. */
  private void assertFlagsAloneFailOver(Rig rig, RandomRoutes routes) {
    Set<String> dying =
        new HashSet<>(Stream.generate(() -> routes.neighbor().dev()).limit(2).toList());
    dying.removeAll(downPorts);
    dying.forEach(port -> rig.forwarding.setDead(port, true));
    downPorts.addAll(dying);
    for (Address address : routes.probes()) {
      int dscp = routes.dscp();
      assertThat(rig.way(TableIds.MAIN, Rig.flowTo(address, dscp)))
          .as("%s, DSCP %d, without %s", address, dscp, dying)
          .isIn(expected(address, dscp, true));
    }
    downPorts.removeAll(dying);
    dying.forEach(port -> rig.forwarding.setDead(port, false));
  }

  private RouteAttributes withBackupAndMembers(RouteAttributes route, Supplier<NextHop> hops) {
    if (route.nextHops().isEmpty()) {
      return route;
    }
    return switch (random.nextInt(4)) {
      case 0 -> route.withBackup(hops.get());
      case 1 -> route.withNextHops(List.of(hops.get(), hops.get().withWeight(3)));
      default -> route;
    };
  }

  /** Several steps pass between two settlings, so changes meet unfinished work. */
  private void churn(Rig rig, RandomRoutes routes, Supplier<RouteAttributes> attributes) {
    for (int step = 0; step < 4; step++) {
      boolean up = random.nextInt(3) > 0;
      NextHop hop = routes.neighbor();
      switch (random.nextInt(7)) {
        case 0 -> {
          rig.routing.nextHops().setPortUp(hop.dev(), up);
          toggle(downPorts, hop.dev(), up);
        }
        case 1 -> {
          rig.routing.nextHops().setUp(hop.withDev(null), up);
          toggle(setDown, hop.withDev(null), up);
        }
        case 2 -> {
          rig.routing.nextHops().setReachable(hop.dev(), hop.gateway(), up);
          toggle(silent, hop, up);
        }
        default -> changeRoutes(rig, routes, attributes);
      }
    }
    rig.routing.settle();
  }

  private void changeRoutes(Rig rig, RandomRoutes routes, Supplier<RouteAttributes> attributes) {
    int source = random.nextInt(SOURCES.size());
    Map<Key, RouteAttributes> before = Map.copyOf(model);
    List<Change> changes = new ArrayList<>();
    for (int left = 1 + random.nextInt(6); left > 0; left--) {
      Route route = new Route(routes.prefix(), attributes.get());
      if (random.nextInt(3) == 0) {
        changes.add(Change.put(route));
        model.put(
            new Key(source, route.prefix(), route.attributes().tos(), route.attributes().metric()),
            route.attributes());
      } else {
        Predicate<Key> doomed = key -> key.source == source && key.prefix.equals(route.prefix());
        changes.addAll(deletions(doomed));
        model.keySet().removeIf(doomed);
      }
    }
    if (random.nextInt(8) != 0) {
      rig.routing.apply(SOURCES.get(source), changes);
      return;
    }
    // The null fails once the other changes have been staged, and they must then be undone.
    changes.add(null);
    assertThatNullPointerException()
        .isThrownBy(() -> rig.routing.apply(SOURCES.get(source), changes));
    model.clear();
    model.putAll(before);
  }

  private List<Change> deletions(Predicate<Key> which) {
    return model.keySet().stream()
        .filter(which)
        .map(key -> Change.delete(new Route(key.prefix, model.get(key))))
        .toList();
  }

  private static <T> void toggle(Set<T> down, T item, boolean up) {
    if (up) {
      down.remove(item);
    } else {
      down.add(item);
    }
  }

  private List<String> expected(Address address, int dscp) {
    return expected(address, dscp, false);
  }

  /**
   * Where no gateway that answers is left, the best silent one is used. That is decided for the
   * packets that select no tos, and only once control has heard of a port's death.
   */
  private List<String> expected(Address address, int dscp, boolean unheard) {
    List<String> answering = best(address, dscp, silent);
    List<String> lastResort = best(address, dscp, Set.of());
    if (unheard
        || model.keySet().stream()
            .anyMatch(
                key -> key.tos != 0 && key.tos >> 2 == dscp && key.prefix.contains(address))) {
      return Stream.concat(answering.stream(), liveWays(silent.stream(), Set.of()).stream())
          .toList();
    }
    return answering.getFirst().matches(".*p\\d") ? answering : lastResort;
  }

  private List<String> best(Address address, int dscp, Set<NextHop> unanswering) {
    return model.keySet().stream()
        .filter(key -> key.prefix.contains(address) && (key.tos == 0 || key.tos >> 2 == dscp))
        .sorted(
            Comparator.<Key>comparingInt(key -> -key.prefix.length())
                .thenComparing(key -> key.tos == 0)
                .thenComparingInt(key -> DISTANCES[key.source])
                .thenComparingLong(Key::metric)
                .thenComparingInt(Key::source))
        .map(key -> liveWays(model.get(key), unanswering))
        .filter(ways -> !ways.isEmpty())
        .findFirst()
        .orElse(List.of("none"));
  }

  private List<String> liveWays(RouteAttributes route, Set<NextHop> unanswering) {
    if (route.type().discards()) {
      return List.of(route.type().toString());
    }
    List<String> primary = liveWays(route.nextHops().stream(), unanswering);
    return primary.isEmpty() ? liveWays(Stream.ofNullable(route.backup()), unanswering) : primary;
  }

  private List<String> liveWays(Stream<NextHop> hops, Set<NextHop> unanswering) {
    return hops.filter(hop ->
            !downPorts.contains(hop.dev())
                && Stream.concat(setDown.stream(), unanswering.stream()).noneMatch(hop::matches))
        .map(hop -> hop.gateway() == null ? hop.dev() : hop.gateway() + " " + hop.dev())
        .toList();
  }
}
