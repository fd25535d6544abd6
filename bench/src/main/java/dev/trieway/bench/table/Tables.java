package dev.trieway.bench.table;

import dev.trieway.config.file.RouteFiles;
import dev.trieway.config.file.sink.ReadOptions;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.RouteChange;
import dev.trieway.control.tools.demo.InternetTable;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Collection;
import java.util.EnumMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** The tables of a run. Only their prefixes count: each gets one of 64 next hops at random. */
public final class Tables {
  private static final long SEED = 1;
  private static final ReadOptions READING = ReadOptions.DEFAULTS.withOffline().withProgress();

  private final @Nullable Path file;
  private final Map<Family, RouteArray> full = new EnumMap<>(Family.class);

  /** Without a file, the full table is a generated one. */
  public Tables(@Nullable Path file) {
    this.file = file;
  }

  /** Reads or generates the full table. */
  public void load() throws IOException {
    Collection<Prefix> prefixes =
        file == null ? InternetTable.generate(InternetTable.FULL_SIZE, SEED) : read(file);
    for (Family family : Family.values()) {
      full.put(family, withNextHops(family, prefixes));
    }
  }

  /** One family of the full table, which may be empty. */
  public RouteArray full(Family family) {
    return full.getOrDefault(family, new RouteArray(family));
  }

  /** A table of the Internet's shape, as far as its size allows. */
  public static RouteArray generated(Family family, int size) {
    return withNextHops(family, InternetTable.generate(family, size, SEED));
  }

  /** One family's changes in a stream of updates, with their next hops folded into the 64. */
  public static RouteArray updates(Path stream, Family family) throws IOException {
    RouteArray changes = new RouteArray(family);
    Problems problems = new Problems();
    RouteFiles.readChanges(
        stream,
        READING,
        problems,
        change -> {
          Prefix prefix = change.route().prefix();
          if (prefix.family() == family) {
            changes.add(prefix, value(change));
          }
        });
    problems.throwIfErrors();
    return changes;
  }

  /** The number of routes in the full table, of both families. */
  public int size() {
    return full(Family.IPV4).size() + full(Family.IPV6).size();
  }

  public String describe() {
    return "%s: %,d IPv4 and %,d IPv6 prefixes, %d random next hops"
        .formatted(
            file == null ? "generated" : file.getFileName(),
            full(Family.IPV4).size(),
            full(Family.IPV6).size(),
            RouteArray.NEXT_HOPS);
  }

  private static int value(RouteChange change) {
    return change.verb() == RouteChange.Verb.DELETE
        ? RouteArray.WITHDRAW
        : Math.floorMod(change.route().attributes().target().hashCode(), RouteArray.NEXT_HOPS);
  }

  private static Set<Prefix> read(Path file) throws IOException {
    Set<Prefix> prefixes = new LinkedHashSet<>();
    Problems problems = new Problems();
    RouteFiles.read(file, READING, problems, (route, _) -> prefixes.add(route.prefix()));
    problems.throwIfErrors();
    if (prefixes.isEmpty()) {
      throw new IllegalArgumentException(file + " holds no route");
    }
    return prefixes;
  }

  private static RouteArray withNextHops(Family family, Collection<Prefix> prefixes) {
    RandomGenerator random = new SplittableRandom(SEED);
    RouteArray routes = new RouteArray(family);
    for (Prefix prefix : prefixes) {
      if (prefix.family() == family) {
        routes.add(prefix, random.nextInt(RouteArray.NEXT_HOPS));
      }
    }
    return routes;
  }
}
