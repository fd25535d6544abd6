package dev.trieway.bench.fib;

import dev.trieway.bench.fib.jmh.BatchLookups;
import dev.trieway.bench.fib.jmh.IpAddressLookups;
import dev.trieway.bench.fib.jmh.SingleLookups;
import dev.trieway.bench.fib.jmh.Trie;
import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.table.Keys;
import dev.trieway.bench.table.Routes;
import dev.trieway.bench.table.Tables;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Lookups in a table that does not change. */
record LookupCases(Session session, Workloads workloads) {
  private static final String NO_FLAGS = "Trieway, no JVM flags";
  private static final int MANY_NEXT_HOPS = 3000;

  /** Batches in the full table, with the flags and without, against DPDK. */
  void batch(Family family, Keys.Kind kind, Scope scope, Result result) throws IOException {
    Match match = match(session.table(family), kind, scope, result);
    double timesRelease = kind == Keys.Kind.ZIPF ? 1.3 : family == Family.IPV4 ? 1.5 : 2;
    List<Contender> ours =
        List.of(
            match.enterOurs("Trieway", BatchLookups.class, Fork.FLAGS, timesRelease),
            match.enterOurs(NO_FLAGS, BatchLookups.class, List.of(), 1.5));
    againstDpdk(match, ours, timesDpdk(family, kind), result);
  }

  private static @Nullable Target timesDpdk(Family family, Keys.Kind kind) {
    return switch (kind) {
      case UNIFORM -> family == Family.IPV4 ? Target.atLeast(3) : null;
      case ROUTED -> Target.atLeast(family == Family.IPV4 ? 1.4 : 4);
      case ZIPF -> Target.atLeast(1);
    };
  }

  /** Batches of routed keys where the values need two bytes, against DPDK. */
  void manyNextHops(Family family, Scope scope, Result result) throws IOException {
    Routes table = Tables.withNextHops(session.table(family), MANY_NEXT_HOPS);
    routed(table, family == Family.IPV4 ? Target.atLeast(1) : null, scope, result);
  }

  /** Batches of routed keys in a generated table of the given size, against DPDK. */
  void sized(Family family, int size, Scope scope, Result result) throws IOException {
    Target target = family == Family.IPV4 && size == 1000 ? Target.atLeast(1) : null;
    routed(Tables.generated(family, size), target, scope, result);
  }

  private void routed(Routes table, @Nullable Target target, Scope scope, Result result)
      throws IOException {
    Match match = match(table, Keys.Kind.ROUTED, scope, result);
    Contender ours = match.enterOurs("Trieway", BatchLookups.class, Fork.FLAGS, 1.3);
    Samples bytes = againstDpdk(match, List.of(ours), target, result).of(ours, 1);
    result.score(bytes.times(1.0 / table.size()).named("Trie"), "bytes a prefix", null);
  }

  private static String kernelOf(Contender side, Rounds rounds) {
    return Trie.KERNELS.get((int) rounds.of(side, 2).median());
  }

  private static Rounds play(Match match, Contender ours, Result result) throws IOException {
    Rounds rounds = match.play("Lookups");
    result.note("With the flags, Trieway's kernel is " + kernelOf(ours, rounds) + ".");
    return rounds;
  }

  /** One lookup at a time, against IPAddress. Neither JVM gets a flag. */
  void single(Family family, Keys.Kind kind, Scope scope, Result result) throws IOException {
    Match match = match(session.table(family), kind, scope, result);
    Contender ours = match.enterOurs(NO_FLAGS, SingleLookups.class, List.of(), 1.5);
    Contender peer = match.enter("IPAddress", IpAddressLookups.class, List.of());
    Rounds rounds = match.play("Lookups");
    result.ratio(rounds.of(ours), rounds.of(peer), Target.atLeast(50));
  }

  private Match match(Routes table, Keys.Kind kind, Scope scope, Result result) throws IOException {
    return new Match(session, scope, workloads.timedLookups(scope, table, kind), result);
  }

  /** The target is for the first of ours, against the DPDK lookup with the higher median. */
  private static Rounds againstDpdk(
      Match match, List<Contender> ours, @Nullable Target target, Result result)
      throws IOException {
    Optional<Dpdk> started = match.dpdk();
    if (started.isEmpty()) {
      return play(match, ours.getFirst(), result);
    }
    Dpdk dpdk = started.get();
    List<Contender> theirs = new ArrayList<>();
    theirs.add(match.enter(dpdk.lookups(false), () -> dpdk.answers(false)));
    if (dpdk.hasVector()) {
      theirs.add(match.enter(dpdk.lookups(true), () -> dpdk.answers(true)));
    } else {
      result.skip("DPDK AVX-512", "this CPU or this build of DPDK lacks it");
    }
    Rounds rounds = play(match, ours.getFirst(), result);
    Samples best =
        theirs.stream()
            .map(rounds::of)
            .max(Comparator.comparingDouble(Samples::median))
            .orElseThrow();
    for (Contender side : ours) {
      boolean counts = side.equals(ours.getFirst()) && dpdk.atItsBest();
      result.ratio(rounds.of(side), best, counts ? target : null);
    }
    return rounds;
  }
}
