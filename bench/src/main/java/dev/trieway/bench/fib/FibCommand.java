package dev.trieway.bench.fib;

import dev.trieway.bench.fib.jmh.Trie;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.run.Case;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.run.Suite;
import dev.trieway.bench.run.Unavailable;
import dev.trieway.bench.table.Changes;
import dev.trieway.bench.table.Keys;
import dev.trieway.bench.table.Routes;
import dev.trieway.bench.table.Tables;
import dev.trieway.control.base.Failure;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code trieway bench fib}: its options and its cases. */
@Command(name = "fib", description = "Time the lookup table against DPDK and IPAddress.")
public final class FibCommand extends Suite {
  private static final int MILLION = 1_000_000;

  @Option(
      names = "--updates",
      paramLabel = "FILE",
      description = "MRT updates, as real churn for the mrt-* cases.")
  private @Nullable Path updates;

  @Option(
      names = "--release",
      paramLabel = "JAR",
      description = "The jar of an earlier library, to race against as well.")
  private @Nullable Path release;

  @Option(
      names = "--key-megabytes",
      paramLabel = "N",
      description = "Size of a key set; keep it above the caches'. Default: ${DEFAULT-VALUE}.")
  private int keyMegabytes = 64;

  @Option(
      names = "--thresholds",
      paramLabel = "INFLATE/HALVE",
      split = ",",
      description = "The pairs that the sweep-* cases try. Default: ${DEFAULT-VALUE}.")
  private List<String> thresholds =
      List.of("2/1", "4/2", "6/3", "12/6", "25/12", "50/25", "400/200");

  public FibCommand() {
    super(7, 0.2);
  }

  @Override
  protected List<Case> cases(Session session) {
    if (keyMegabytes < 1 || keyMegabytes > 1024) {
      throw Failure.badInput("--key-megabytes must be from 1 to 1024");
    }
    if (release != null && !Files.isRegularFile(release)) {
      throw Failure.badInput("--release: there is no file " + release);
    }
    thresholds.forEach(Trie::options);
    Workloads workloads = new Workloads(keyMegabytes, release);
    List<Case> cases = new ArrayList<>();
    for (Family family : Family.values()) {
      cases.addAll(lookups(new LookupCases(session, workloads), family));
      cases.addAll(changes(new UpdateCases(session, workloads), family));
      cases.addAll(loads(new LoadCases(session, workloads), family));
      cases.addAll(maps(new MapCases(session, workloads), family));
    }
    cases.add(
        new Case(
            "small-maps",
            "The memory of 10,000 maps of 100 prefixes",
            (_, result) -> SmallCases.maps(session, result)));
    cases.add(
        new Case(
            "set-remove",
            "Removing prefixes from a PrefixSet of 200,000",
            (_, result) -> SmallCases.removals(session, result)));
    cases.add(
        new Case(
            "command",
            "trieway lookup on three million addresses, start included",
            (scope, result) -> CommandCase.run(session, 3 * MILLION, scope, result)));
    return cases;
  }

  private List<Case> lookups(LookupCases lookups, Family family) {
    List<Case> cases = new ArrayList<>();
    for (Keys.Kind kind : Keys.Kind.values()) {
      cases.add(
          new Case(
              id("batch", family) + "-" + kind,
              family + " lookups in batches of 64, " + kind + " keys",
              (scope, result) -> lookups.batch(family, kind, scope, result)));
    }
    cases.add(
        new Case(
            id("wide", family),
            family + " lookups in batches of 64, routed keys, 3,000 next hops",
            family == Family.IPV4,
            (scope, result) -> lookups.manyNextHops(family, scope, result)));
    for (Keys.Kind kind : Keys.Kind.values()) {
      Case single =
          new Case(
              id("single", family) + "-" + kind,
              family + " lookups one at a time, " + kind + " keys",
              (scope, result) -> lookups.single(family, kind, scope, result));
      cases.add(kind == Keys.Kind.ROUTED ? single : single.onRequest());
    }
    for (int size : new int[] {1000, 10_000, 100_000, MILLION, 10 * MILLION}) {
      Case sized =
          new Case(
              id("size", family)
                  + "-"
                  + (size < MILLION ? size / 1000 + "k" : size / MILLION + "m"),
              "%s lookups in batches of 64, routed keys, %,d generated routes"
                  .formatted(family, size),
              (scope, result) -> lookups.sized(family, size, scope, result));
      boolean atTheEnds = size == 1000 || size == 10 * MILLION;
      cases.add(family == Family.IPV4 && atTheEnds ? sized : sized.onRequest());
    }
    return cases;
  }

  private List<Case> changes(UpdateCases changes, Family family) {
    Session session = changes.session();
    Target target = family == Family.IPV4 ? Target.atLeast(1) : null;
    return List.of(
        new Case(
            id("update", family),
            "Deleting and re-adding random " + family + " routes",
            (scope, result) -> {
              Routes table = session.table(family);
              changes.updates(table, Changes.deleteAndReAdd(table), target, scope, result);
            }),
        new Case(
            id("churn", family),
            family + " lookups during 100,000 updates a second",
            (scope, result) -> {
              Routes table = session.table(family);
              changes.churn(table, Changes.deleteAndReAdd(table), scope, result);
            }),
        new Case(
            id("mrt-update", family),
            "Real " + family + " updates",
            updates != null,
            (scope, result) ->
                changes.updates(session.table(family), realChanges(family), target, scope, result)),
        new Case(
            id("mrt-churn", family),
            family + " lookups during 100,000 real updates a second",
            updates != null,
            (scope, result) ->
                changes.churn(session.table(family), realChanges(family), scope, result)),
        new Case(
            id("mrt-aged", family),
            family + " lookups and size after two million real updates",
            updates != null,
            (scope, result) ->
                changes.aged(session.table(family), realChanges(family), scope, result)),
        new Case(
            id("sweep", family),
            family + " by inflate and halve threshold",
            false,
            (scope, result) -> changes.sweep(session.table(family), thresholds, scope, result)));
  }

  private Routes realChanges(Family family) throws IOException {
    if (updates == null) {
      throw new Unavailable("real updates", "name an MRT file with --updates");
    }
    Routes changes = Tables.updates(updates, family);
    if (changes.size() == 0) {
      throw new Unavailable("real updates", updates.getFileName() + " has none for " + family);
    }
    return changes;
  }

  private static List<Case> loads(LoadCases loads, Family family) {
    String growth = "Loading 10 million " + family + " routes against 1 million";
    return List.of(
        new Case(
            id("load", family),
            "Loading the " + family + " table, and its size",
            (scope, result) -> loads.full(family, scope, result)),
        new Case(
            id("growth", family),
            growth,
            family == Family.IPV4,
            (scope, result) -> loads.growth(family, 10 * MILLION, scope, result)));
  }

  private static List<Case> maps(MapCases maps, Family family) {
    return List.of(
        new Case(
            id("map", family),
            family + " lookups in a PrefixMap, routed keys, no JVM flags",
            (scope, result) -> maps.lookups(family, scope, result)),
        new Case(
            id("calls", family),
            family + " lookups in a PrefixMap by InetAddress and by text, no JVM flags",
            (scope, result) -> maps.calls(family, scope, result)),
        new Case(
            id("replace", family),
            "Replacing the whole " + family + " table, no JVM flags",
            (scope, result) -> maps.replacements(family, scope, result)));
  }

  private static String id(String work, Family family) {
    return work + "-" + family.name().toLowerCase(Locale.ROOT);
  }
}
