package dev.trieway.control.routing;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.Trieway;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.routing.nexthop.Group;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.fib.Ipv4Fib;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** What routing daemons need, and the faults that they have met elsewhere. */
class SourcesTest {
  private final Rig rig = new Rig();
  private final Routing routing = rig.routing;

  @AfterEach
  void close() {
    rig.close();
  }

  @Test
  void aDeleteAndAnAddInOneGroupLeaveNoGap() throws Exception {
    rig.add(Source.FPM, "10.0.0.0/8 dev p3", "10.1.0.0/16 dev p0", "10.2.0.0/16 dev p0");
    Ipv4Fib fib = (Ipv4Fib) routing.queries().fib(TableIds.MAIN, Family.IPV4);
    int shorter = fib.lookup(Address.parse("10.0.0.1"));
    int[] probes = {0x0a01_0001, 0x0a02_0001, 0x0a02_ff01};
    AtomicBoolean running = new AtomicBoolean(true);
    AtomicLong lookups = new AtomicLong();
    CompletableFuture<Long> wrong =
        CompletableFuture.supplyAsync(() -> {
          long count = 0;
          try (Ipv4Fib.Reader reader = fib.reader()) {
            while (running.get()) {
              int value = reader.lookup(probes[(int) (lookups.incrementAndGet() % 3)]);
              count += value == shorter || value == Fib.NO_ROUTE ? 1 : 0;
            }
          }
          return count;
        });
    List<String> whole = List.of("10.1.0.0/16 dev p0", "10.2.0.0/16 dev p0");
    List<String> split =
        List.of("10.1.0.0/16 dev p1", "10.2.0.0/17 dev p1", "10.2.128.0/17 dev p2");
    try {
      Trieway.await("the reader", () -> lookups.get() > 0);
      for (int round = 0; round < 5000; round++) {
        swap(whole, split);
        swap(split, whole);
      }
    } finally {
      running.set(false);
    }
    assertThat(wrong.get()).isZero();
  }

  @Test
  void aSweepTakesOnlyWhatWasMarkedAndNotSentAgain() {
    rig.add("12.0.0.0/8 dev p2");
    rig.add(Source.FPM, "10.0.0.0/8 dev p0", "12.0.0.0/8 dev p1", "10.0.0.0/8 dev p1 table 100");
    rig.add(
        Source.FPM,
        IntStream.range(0, 2000).mapToObj(i -> Rig.slash24(i) + " dev p1").toArray(String[]::new));
    routing.markStale(Source.FPM, table -> table == TableIds.MAIN);
    long writes = rig.nodeWrites(Family.IPV4);
    routing.apply(Source.FPM, List.of(Change.put(RouteGrammar.parse("10.0.0.0/8 dev p0"))));
    assertThat(rig.nodeWrites(Family.IPV4)).isEqualTo(writes);
    assertThat(routing.counts(Source.FPM)).isEqualTo(new SourceCounts(2003, 2001));
    assertThat(rig.way("16.0.0.1")).isEqualTo("p1");
    int slices = 1;
    while (!routing.sweep(Source.FPM)) {
      slices++;
    }
    assertThat(slices).isGreaterThan(1);
    assertThat(rig.dump())
        .filteredOn(line -> !line.startsWith("connected"))
        .containsExactlyInAnyOrder(
            "fpm 10.0.0.0/8 dev p0", "config 12.0.0.0/8 dev p2", "fpm 10.0.0.0/8 dev p1 table 100");
  }

  @Test
  void aRouteFollowsAGroupThatComesLateFlapsAndIsMadeAgain() {
    routing.apply(
        Source.FPM,
        List.of(
            new Change(Change.Op.PUT, RouteGrammar.parse("10.0.0.0/8"), Source.FPM.group(0, 7))));
    assertThat(rig.way("10.0.0.1")).isEqualTo("none");
    Group group = Group.of(List.of(NextHop.of(Address.parse("169.254.0.1"), "p0")));
    define(Source.KERNEL, group);
    assertThat(rig.way("10.0.0.1")).isEqualTo("none");
    define(Source.FPM, group);
    assertThat(rig.way("10.0.0.1")).isEqualTo("169.254.0.1 p0");
    rig.setPortUp("p0", false);
    assertThat(rig.way("10.0.0.1")).isEqualTo("none");
    rig.setPortUp("p0", true);
    routing.nextHops().removeGroup(Source.FPM.group(0, 7));
    routing.settle();
    assertThat(rig.way("10.0.0.1")).isEqualTo("none");
    define(Source.FPM, group);
    assertThat(rig.dump()).contains("fpm 10.0.0.0/8 via 169.254.0.1 dev p0");
    assertThat(rig.way("10.0.0.1")).isEqualTo("169.254.0.1 p0");
    define(Source.FPM, Group.BLACKHOLE);
    assertThat(rig.way("10.0.0.1")).isEqualTo("blackhole");
  }

  @Test
  void routesWithOneKeyAreTriedInTheirOrder() {
    rig.add(Source.KERNEL, "10.0.0.0/8 dev p2");
    rig.add(Source.KERNEL, "10.0.0.0/8 dev p0", "10.0.0.0/8 dev p1", "10.0.0.0/8 dev p0");
    assertThat(routing.counts(Source.KERNEL).routes()).isEqualTo(3);
    assertThat(rig.way("10.0.0.1")).isEqualTo("p2");
    rig.delete(Source.KERNEL, "10.0.0.0/8 dev p0");
    rig.setPortUp("p2", false);
    assertThat(rig.way("10.0.0.1")).isEqualTo("p1");
    List<String> before = rig.dump();
    for (Change.Op op :
        List.of(
            Change.Op.LINUX_ADDED,
            Change.Op.LINUX_ADDED_FIRST,
            Change.Op.LINUX_REPLACED,
            Change.Op.LINUX_REPLACED_BY_DEAD,
            Change.Op.DELETE_EXACT)) {
      Change ambiguous = new Change(op, RouteGrammar.parse("10.0.0.0/8 dev p3"), null);
      assertThat(routing.apply(Source.KERNEL, List.of(ambiguous))).as("%s", op).isFalse();
      assertThat(rig.dump()).isEqualTo(before);
    }
  }

  @Test
  void aReplacementAppliesTheDifferenceAndNothingElse() {
    List<String> routes =
        new ArrayList<>(
            IntStream.range(0, 5000).mapToObj(i -> Rig.slash24(i) + " dev p" + i % 4).toList());
    routes.addAll(
        List.of(
            "2001:db8::/32 dev p0",
            "10.0.0.0/8 dev p0 table 4000000000",
            "10.0.0.0/8 dev p1 metric 2",
            "10.0.0.0/8 dev p0"));
    Collections.shuffle(routes, new Random(1));
    rig.add(routes.toArray(String[]::new));
    rig.add(Source.KERNEL, "2001:db8::/32 dev p3");
    long writes = rig.nodeWrites(Family.IPV4);
    assertThat(replace(routes)).isEqualTo(new StaticRoutes.Applied(0, 0));
    assertThat(rig.nodeWrites(Family.IPV4)).isEqualTo(writes);
    routes.removeAll(List.of("2001:db8::/32 dev p0", "10.0.0.0/8 dev p0", "16.0.1.0/24 dev p1"));
    routes.addAll(List.of("16.0.1.0/24 dev p2", "11.0.0.0/8 dev p2"));
    assertThat(replace(routes)).isEqualTo(new StaticRoutes.Applied(2, 3));
    assertThat(
            rig.dump().stream()
                .filter(line -> line.startsWith("config"))
                .collect(Collectors.toSet()))
        .isEqualTo(routes.stream().map(route -> "config " + route).collect(Collectors.toSet()));
    assertThat(rig.way("2001:db8::1")).isEqualTo("p3");
  }

  private StaticRoutes.Applied replace(List<String> routes) {
    try (ControlLoop loop = ControlLoop.start(System::nanoTime, Throwable::printStackTrace);
        RouteList list = new RouteList()) {
      loop.addDuty(routing);
      routes.forEach(route -> list.add(RouteGrammar.parse(route)));
      return StaticRoutes.open(routing, loop, null).replaceConfig(list);
    }
  }

  private void define(Source source, Group group) {
    routing.nextHops().defineGroup(source.group(0, 7), group);
    routing.settle();
  }

  private void swap(List<String> gone, List<String> come) {
    routing.apply(
        Source.FPM,
        Stream.concat(
                gone.stream().map(RouteGrammar::parse).map(Change::delete),
                come.stream().map(RouteGrammar::parse).map(Change::put))
            .toList());
  }
}
