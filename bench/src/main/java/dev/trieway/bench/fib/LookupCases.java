package dev.trieway.bench.fib;

import dev.trieway.bench.fib.jmh.BatchLookups;
import dev.trieway.bench.fib.jmh.IpAddressLookups;
import dev.trieway.bench.fib.jmh.LoadedFibBenchmark;
import dev.trieway.bench.fib.jmh.MapCalls;
import dev.trieway.bench.fib.jmh.ObjectLookups;
import dev.trieway.bench.fib.jmh.SingleLookups;
import dev.trieway.bench.fib.jmh.SortedArrayCalls;
import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Case;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.table.Keys;
import dev.trieway.bench.table.RouteArray;
import dev.trieway.bench.table.Tables;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Lookups in a table that does not change.
 *
 * @param release the jar of an earlier library, to time as well
 */
public record LookupCases(BenchSession session, int keyMegabytes, @Nullable Path release) {
  private static final String NO_FLAGS = "Trieway, no JVM flags";

  /** Batches in the full table, with the JVM flags and without, against DPDK. */
  public Case.Body batch(Family family, Keys.Kind kind, double timesDpdk) {
    return (scope, result) -> {
      FibComparison comparison = comparison(session.table(family), kind, scope, result);
      List<Contender> ours =
          List.of(
              comparison.addOurs("Trieway", BatchLookups.class, JmhFork.FLAGS),
              comparison.addOurs(NO_FLAGS, BatchLookups.class, List.of()));
      againstDpdk(comparison, ours, Target.atLeast(timesDpdk), result);
    };
  }

  /** Batches in a table so small that DPDK's entries stay in the cache too. */
  public void smallTable(Scope scope, Result result) throws IOException {
    FibComparison comparison =
        comparison(Tables.generated(Family.IPV4, 1000), Keys.Kind.ROUTED, scope, result);
    Contender ours = comparison.addOurs("Trieway", BatchLookups.class, JmhFork.FLAGS);
    againstDpdk(comparison, List.of(ours), Target.atLeast(1), result);
  }

  /** One lookup at a time, against IPAddress. Neither JVM gets a flag. */
  public Case.Body single(Family family) {
    return (scope, result) -> {
      FibComparison comparison = comparison(session.table(family), Keys.Kind.ROUTED, scope, result);
      Contender ours = comparison.addOurs(NO_FLAGS, SingleLookups.class, List.of());
      Contender peer = comparison.add("IPAddress", IpAddressLookups.class, List.of());
      Rounds rounds = comparison.measure("Lookups");
      result.ratio(rounds.of(ours), rounds.of(peer), Target.atLeast(50));
    };
  }

  /** The calls that programs make on a PrefixMap, against a sorted array, with no JVM flags. */
  public Case.Body inMap(Family family) {
    return (scope, result) -> {
      FibComparison comparison = comparison(session.table(family), Keys.Kind.ROUTED, scope, result);
      List<String> calls = List.of("an InetAddress", "a String");
      JmhFork map = comparison.fork(MapCalls.class, List.of(), calls.size() + 1);
      JmhFork array = comparison.fork(SortedArrayCalls.class, List.of(), calls.size());
      JmhFork released = comparison.forkRelease(MapCalls.class, List.of(), calls.size());
      List<Contender> ours = new ArrayList<>();
      List<Contender> theirs = new ArrayList<>();
      for (int call = ObjectLookups.INET_ADDRESS; call <= ObjectLookups.TEXT; call++) {
        ours.add(comparison.add("lookup of " + calls.get(call), map, call));
        theirs.add(comparison.add("Sorted array, " + calls.get(call), array, call));
        comparison.addRelease(ours.getLast(), released, call);
      }
      Contender withPrefix = comparison.add("match of an InetAddress", map, ObjectLookups.MATCH);
      Rounds rounds = comparison.measure("Lookups");
      result.ratio(rounds.of(ours.getFirst()), rounds.of(theirs.getFirst()), Target.atLeast(3));
      result.ratio(rounds.of(ours.getLast()), rounds.of(theirs.getLast()), Target.atLeast(2));
      result.ratio(rounds.of(ours.getFirst()), rounds.of(withPrefix), Target.atMost(3));
    };
  }

  private FibComparison comparison(RouteArray table, Keys.Kind kind, Scope scope, Result result)
      throws IOException {
    FibWorkload workload =
        FibWorkload.timed(scope, table, new RouteArray(table.family()), kind, keyMegabytes);
    return new FibComparison(session, scope, workload, release, result);
  }

  /** The target applies to the first of our sides, against the faster of DPDK's two lookups. */
  private static void againstDpdk(
      FibComparison comparison, List<Contender> ours, Target target, Result result)
      throws IOException {
    Dpdk dpdk = comparison.dpdk();
    List<Contender> theirs = new ArrayList<>();
    if (dpdk != null) {
      theirs.add(comparison.add(dpdk.lookups(false), () -> dpdk.answers(false)));
      if (dpdk.hasVector()) {
        theirs.add(comparison.add(dpdk.lookups(true), () -> dpdk.answers(true)));
      } else {
        result.skip("DPDK AVX-512", "this CPU or this build of DPDK lacks it");
      }
    }
    Rounds rounds = comparison.measure("Lookups");
    String descent = LoadedFibBenchmark.DESCENTS.get((int) rounds.of(ours.getFirst(), 1).median());
    result.note("With the flags, Trieway's batch lookup routine is " + descent + ".");
    if (dpdk != null) {
      Samples best =
          theirs.stream()
              .map(rounds::of)
              .max(Comparator.comparingDouble(Samples::median))
              .orElseThrow();
      for (Contender side : ours) {
        boolean counts = side.equals(ours.getFirst()) && dpdk.hasHugePages();
        result.ratio(rounds.of(side), best, counts ? target : null);
      }
    }
  }
}
