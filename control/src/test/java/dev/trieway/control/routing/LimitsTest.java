package dev.trieway.control.routing;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.trieway.config.problem.Place;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteChange;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.FibOptions;
import dev.trieway.fib.FibStats;
import java.lang.management.ManagementFactory;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Tag("slow")
class LimitsTest {
  private static final int CAP = 256 << 10;

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aFullTableRefusesTheWholeChangeAndEveryTableStaysAsItWas(boolean byNodes) {
    FibOptions options =
        byNodes
            ? FibOptions.defaults().withMaxRibNodes(500)
            : FibOptions.defaults().withMemoryCap(CAP);
    try (Rig rig = new Rig(options)) {
      rig.add(
          "10.0.0.0/8 dev p0",
          "10.1.0.0/16 dscp 3 dev p1",
          "2001:db8::/32 dev p0",
          "10.0.0.0/8 dev p0 table 7");
      List<String> before = rig.dump();
      int ids = rig.forwarding.size();
      List<Change> changes = new ArrayList<>();
      changes.add(Change.put(RouteGrammar.parse("10.0.0.0/8 via 198.18.2.2")));
      changes.add(Change.delete(RouteGrammar.parse("2001:db8::/32")));
      changes.add(Change.delete(RouteGrammar.parse("10.0.0.0/8 table 7")));
      IntStream.range(0, 20_000)
          .forEach(i -> changes.add(Change.put(RouteGrammar.parse(Rig.slash24(i) + " dev p3"))));
      assertThatThrownBy(() -> rig.routing.apply(Source.CONFIG, changes))
          .isInstanceOf(RouteException.class)
          .hasMessageContaining("the IPv4 part of table main is full, so nothing was changed");
      assertThat(rig.dump()).isEqualTo(before);
      assertThat(rig.forwarding.size()).isEqualTo(ids);
      assertThat(Stream.of("10.1.0.1", "2001:db8::1", "16.0.0.1").map(rig::way))
          .containsExactly("p0", "p0", "none");
      rig.add("16.0.0.0/24 dev p3");
      assertThat(rig.way("16.0.0.1")).isEqualTo("p3");
    }
  }

  @Test
  void aGroupWhoseTrieNodesWouldPassTheCapIsRefusedToo() {
    Random random = new Random(Rig.seed("LimitsTest"));
    int refusals = 0;
    for (int count = 200; count <= 4000; count += 100) {
      try (Rig rig = new Rig(FibOptions.defaults().withMemoryCap(CAP))) {
        rig.add("2001:db8::/32 dscp 1 dev p1");
        List<String> before = rig.dump();
        try {
          rig.add(
              Stream.concat(
                      Stream.of("::/0 dev p2"),
                      Stream.generate(
                              () -> Address.ipv6(random.nextLong(), random.nextLong()) + " dev p0")
                          .limit(count))
                  .toArray(String[]::new));
        } catch (RouteException full) {
          refusals += full.getMessage().contains("would pass") ? 1 : 0;
          assertThat(rig.dump()).isEqualTo(before);
          assertThat(rig.way("2001:db8::1")).isEqualTo("none");
        }
        FibStats stats = rig.routing.queries().fib(TableIds.MAIN, Family.IPV6).stats();
        assertThat(stats.trieBytes() + stats.ribBytes()).isLessThanOrEqualTo(CAP);
      }
    }
    assertThat(refusals).isPositive();
  }

  @Test
  void aBatchThatFillsATableInALateSliceIsUndone() {
    try (Rig rig = new Rig(FibOptions.defaults().withMaxRibNodes(6000));
        ControlLoop loop = ControlLoop.start(System::nanoTime, Throwable::printStackTrace)) {
      rig.add(Rig.slash24(0) + " dev p0");
      List<String> before = rig.dump();
      List<RouteChange> changes =
          IntStream.range(0, 5000)
              .mapToObj(i ->
                  new RouteChange(
                      RouteChange.Verb.REPLACE,
                      RouteGrammar.parseSpec(Rig.slash24(i) + " dev p1"),
                      0,
                      Place.wholeFile("batch")))
              .toList();
      AtomicInteger most = new AtomicInteger();
      loop.addDuty(_ -> {
        most.accumulateAndGet((int) rig.routing.counts(Source.ADMIN).routes(), Math::max);
        return 0;
      });
      assertThatThrownBy(() -> Rig.command(StaticRoutes.open(rig.routing, loop, null), changes))
          .hasMessageContaining("nothing was changed");
      assertThat(most).as("routes that other work saw between slices").hasPositiveValue();
      assertThat(loop.call(rig::dump)).isEqualTo(before);
      assertThat(rig.way("16.0.0.1")).isEqualTo("p0");
    }
  }

  @Test
  void theHeapDoesNotGrowWithTheRoutes() {
    try (Rig rig = new Rig()) {
      long before = liveHeapBytes();
      rig.routing.load(sink -> {
        for (int i = 0; i < 400_000; i++) {
          sink.accept(
              new Route(
                  Rig.slash24(i),
                  RouteAttributes.to(NextHop.ofDev("p" + i % 4)).withTos(i % 8 == 0 ? 4 : 0)));
        }
      });
      assertThat(liveHeapBytes() - before).isLessThan(4 * 400_000);
    }
  }

  private static long liveHeapBytes() {
    ManagementFactory.getMemoryMXBean().gc();
    return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
  }
}
