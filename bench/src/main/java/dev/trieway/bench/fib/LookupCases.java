package dev.trieway.bench.fib;

import dev.trieway.bench.fib.jmh.BatchLookups;
import dev.trieway.bench.fib.jmh.CopiedLookups;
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
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Lookups in a table that does not change. */
record LookupCases(Session session, Workloads workloads) {
  private static final String NO_FLAGS = "Trieway, no JVM flags";
  private static final int MANY_NEXT_HOPS = 3000;

  /** Batches in the full table, with the flags and without, against DPDK. */
  void batch(Family family, Keys.Kind kind, Scope scope, Result result) throws IOException {
    Match match = match(session.table(family), kind, scope, result);
    List<Contender> ours =
        List.of(
            match.enter("Trieway", BatchLookups.class, Fork.FLAGS),
            match.enter(NO_FLAGS, BatchLookups.class, List.of()));
    againstDpdk(match, ours, dpdk -> target(family, kind, dpdk), result);
  }

  private static @Nullable Target target(Family family, Keys.Kind kind, Dpdk dpdk) {
    return switch (kind) {
      case UNIFORM -> family == Family.IPV4 ? Target.atLeast(2) : null;
      case ROUTED ->
          Target.atLeast(family == Family.IPV6 ? 1.5 : dpdk.hasByteEntries() ? 1.1 : 1.4);
      case ZIPF -> Target.atLeast(1);
    };
  }

  /** Batches of routed keys where the values need two bytes, against DPDK. */
  void manyNextHops(Family family, Scope scope, Result result) throws IOException {
    Routes table = Tables.withNextHops(session.table(family), MANY_NEXT_HOPS);
    routed(table, family == Family.IPV4 ? Target.atLeast(1.1) : null, scope, result);
  }

  /** Batches of routed keys in a generated table of the given size, against DPDK. */
  void sized(Family family, int size, Scope scope, Result result) throws IOException {
    Target target = family == Family.IPV4 && size == 1000 ? Target.atLeast(0.7) : null;
    routed(Tables.generated(family, size), target, scope, result);
  }

  private void routed(Routes table, @Nullable Target target, Scope scope, Result result)
      throws IOException {
    Match match = match(table, Keys.Kind.ROUTED, scope, result);
    Contender ours = match.enter("Trieway", BatchLookups.class, Fork.FLAGS);
    Samples bytes = againstDpdk(match, List.of(ours), _ -> target, result).of(ours, 1);
    result.score(bytes.times(1.0 / table.size()).named("Trie"), "bytes a prefix", null);
  }

  /** Routed keys through the Java passes and AVX2, against the jar of release 0.1.0. */
  void kernels(Family family, Path release, Scope scope, Result result) throws IOException {
    Match match = match(session.table(family), Keys.Kind.ROUTED, scope, result);
    String released = "-Xbootclasspath/a:" + release.toAbsolutePath();
    Contender avx2 = match.enter("AVX2", BatchLookups.class, flagsAnd(kernel("avx2")));
    Contender java = match.enter("Java passes", BatchLookups.class, flagsAnd(kernel("java")));
    Contender old = match.enter("0.1.0", CopiedLookups.class, flagsAnd(released));
    Contender bare = match.enter("Java passes, no JVM flags", BatchLookups.class, List.of());
    Contender oldBare = match.enter("0.1.0, no JVM flags", CopiedLookups.class, List.of(released));
    Rounds rounds = match.play("Lookups");
    result.ratio(rounds.of(java), rounds.of(old), Target.atLeast(1.3));
    result.ratio(rounds.of(bare), rounds.of(oldBare), Target.atLeast(1.3));
    if (kernelOf(avx2, rounds).equals("avx2")) {
      result.ratio(rounds.of(avx2), rounds.of(java), null);
    } else {
      result.skip("AVX2", "it cannot run here, so that side used the Java passes");
    }
  }

  private static String kernel(String name) {
    return "-Ddev.trieway.fib.kernel=" + name;
  }

  private static List<String> flagsAnd(String flag) {
    return Stream.concat(Fork.FLAGS.stream(), Stream.of(flag)).toList();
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
    Contender ours = match.enter(NO_FLAGS, SingleLookups.class, List.of());
    Contender peer = match.enter("IPAddress", IpAddressLookups.class, List.of());
    Rounds rounds = match.play("Lookups");
    result.ratio(rounds.of(ours), rounds.of(peer), Target.atLeast(50));
  }

  private Match match(Routes table, Keys.Kind kind, Scope scope, Result result) throws IOException {
    return new Match(session, scope, workloads.timedLookups(scope, table, kind), result);
  }

  /** The target is for the first of ours, against the DPDK lookup with the higher median. */
  private static Rounds againstDpdk(
      Match match, List<Contender> ours, Function<Dpdk, @Nullable Target> target, Result result)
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
      result.ratio(rounds.of(side), best, counts ? target.apply(dpdk) : null);
    }
    return rounds;
  }
}
