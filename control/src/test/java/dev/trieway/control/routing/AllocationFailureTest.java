package dev.trieway.control.routing;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.problem.Place;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteChange;
import dev.trieway.config.route.RouteChange.Verb;
import dev.trieway.config.route.RouteSpec;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.fib.memory.Block;
import dev.trieway.fib.memory.TrieMemory;
import dev.trieway.fib.shared.SharedTries;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Memory runs out at random points of every kind of change. Each is made whole, or refused whole.
 */
@Tag("slow")
final class AllocationFailureTest {
  private static final int PREFIXES = 3000;

  private final Random random = new Random(Rig.seed("AllocationFailureTest"));
  private final List<Throwable> errors = new CopyOnWriteArrayList<>();

  /** The port of each source's route. At equal prefixes, the first source wins. */
  private final Map<Source, Map<Prefix, String>> model = new EnumMap<>(Source.class);

  private volatile int allocationsLeft = Integer.MAX_VALUE;

  private final class ScarceMemory implements TrieMemory {
    @Override
    public Block allocate(int bytes) {
      if (allocationsLeft-- == 0) {
        throw new OutOfMemoryError("no mapping");
      }
      return Block.allocate(bytes);
    }
  }

  @ParameterizedTest
  @EnumSource
  void theTablesFollowTheModel(Family family) {
    int refusals = 0;
    for (int start = 0; start < 12; start++) {
      List<Prefix> prefixes =
          new RandomRoutes(family, PREFIXES, random).prefixes.stream().distinct().toList();
      Stream.of(Source.ADMIN, Source.CONFIG, Source.FPM)
          .forEach(source -> model.put(source, new HashMap<>()));
      try (Rig rig = new Rig();
          ControlLoop loop = ControlLoop.start(System::nanoTime, errors::add)) {
        SharedTries.moveTo(rig.routing.queries().fib(TableIds.MAIN, family), new ScarceMemory());
        loop.addDuty(rig.routing);
        StaticRoutes statics = StaticRoutes.open(rig.routing, loop, null);
        for (int round = 0; round < 6; round++) {
          allocationsLeft = random.nextInt(3);
          try {
            change(rig, loop, statics, prefixes);
          } catch (RouteException refused) {
            refusals++;
          }
          allocationsLeft = Integer.MAX_VALUE;
          assertThat(errors).isEmpty();
          loop.await(() -> check(rig, prefixes));
        }
      }
    }
    assertThat(refusals).isPositive();
  }

  /** The model changes only if nothing is thrown. Each source has prefixes of its own. */
  private void change(Rig rig, ControlLoop loop, StaticRoutes statics, List<Prefix> prefixes) {
    Source source = List.copyOf(model.keySet()).get(random.nextInt(model.size()));
    Map<Prefix, String> old = model.get(source);
    Map<Prefix, String> next = new LinkedHashMap<>();
    int percent = random.nextInt(4) == 0 ? 0 : random.nextInt(100);
    for (Prefix prefix : prefixes) {
      if (random.nextInt(100) < percent
          && (source == Source.FPM || (source == Source.ADMIN) == (prefix.hashCode() % 2 == 0))) {
        next.put(prefix, "p" + random.nextInt(Rig.PORTS));
      }
    }
    List<Route> wanted =
        next.entrySet().stream().map(route -> route(route.getKey(), route.getValue())).toList();
    List<Prefix> gone = old.keySet().stream().filter(prefix -> !next.containsKey(prefix)).toList();
    if (source == Source.CONFIG) {
      try (RouteList list = new RouteList()) {
        wanted.forEach(list::add);
        statics.replaceConfig(list);
      }
    } else if (source == Source.FPM) {
      loop.await(() ->
          rig.routing.apply(
              source,
              Stream.concat(gone.stream().map(Rig::deletion), wanted.stream().map(Change::put))
                  .toList()));
    } else if (next.isEmpty()) {
      statics.flush(RouteFilter.ALL.withSources(Set.of(source)));
    } else {
      Rig.command(
          statics,
          Stream.concat(
                  gone.stream().map(prefix -> command(Verb.DELETE, route(prefix, old.get(prefix)))),
                  wanted.stream().map(route -> command(Verb.REPLACE, route)))
              .toList());
    }
    model.put(source, next);
  }

  private void check(Rig rig, List<Prefix> prefixes) {
    rig.verify();
    model.forEach((source, routes) ->
        assertThat(rig.routing.counts(source).routes()).isEqualTo(routes.size()));
    for (int i = 0; i < 300; i++) {
      Address address = prefixes.get(1 + random.nextInt(prefixes.size() - 1)).last();
      String expected =
          IntStream.iterate(address.family().bits(), length -> length >= 0, length -> length - 1)
              .mapToObj(length -> Prefix.covering(address, length))
              .flatMap(prefix -> model.values().stream().map(routes -> routes.get(prefix)))
              .filter(Objects::nonNull)
              .findFirst()
              .orElse("none");
      assertThat(rig.way(address.toString())).as("%s", address).isEqualTo(expected);
    }
  }

  private static Route route(Prefix prefix, String port) {
    return new Route(prefix, RouteAttributes.to(NextHop.ofDev(port)));
  }

  private static RouteChange command(Verb verb, Route route) {
    return new RouteChange(verb, RouteSpec.exactly(route), 0, Place.wholeFile(""));
  }
}
