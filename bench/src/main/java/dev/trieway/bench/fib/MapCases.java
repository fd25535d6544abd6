package dev.trieway.bench.fib;

import dev.trieway.bench.fib.jmh.Calls;
import dev.trieway.bench.fib.jmh.IpAddressLookups;
import dev.trieway.bench.fib.jmh.MapCalls;
import dev.trieway.bench.fib.jmh.MapLookups;
import dev.trieway.bench.fib.jmh.Replacements;
import dev.trieway.bench.fib.jmh.SingleLookups;
import dev.trieway.bench.fib.jmh.SortedArrayCalls;
import dev.trieway.bench.report.Result;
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
import java.util.List;

/** The library as a service uses it: no JVM flags, and about as many values as there are ASes. */
record MapCases(Session session, Workloads workloads) {
  private static final int VALUES = 75_000;

  /** Routed keys in a PrefixMap, against the FIB's single lookups and IPAddress. */
  void lookups(Family family, Scope scope, Result result) throws IOException {
    Workload workload = workloads.timedLookups(scope, table(family), Keys.Kind.ROUTED);
    Match match = new Match(session, scope, workload, result);
    Fork fork = match.fork(MapLookups.class, List.of(), "", 2);
    Contender one = fork.contender("PrefixMap", MapLookups.ONE_THREAD);
    Contender two =
        new Contender(
            "PrefixMap, two threads",
            () -> {
              double[] rates = fork.turn(MapLookups.TWO_THREADS);
              return new double[] {rates[0] + rates[1]};
            });
    match.enter(one, () -> fork.answers(0));
    match.enter(two, () -> fork.answers(0));
    Contender fib = match.enter("FIB", SingleLookups.class, List.of());
    Contender peer = match.enter("IPAddress", IpAddressLookups.class, List.of());
    Rounds rounds = match.play("Lookups");
    result.ratio(rounds.of(two), rounds.of(one), Target.atLeast(1.7));
    result.ratio(rounds.of(one), rounds.of(fib), Target.atLeast(0.7));
    result.ratio(
        rounds.of(one), rounds.of(peer), family == Family.IPV4 ? Target.atLeast(50) : null);
  }

  /** The calls that programs make, in a map with 64 values, against a sorted array. */
  void calls(Family family, Scope scope, Result result) throws IOException {
    Workload workload = workloads.timedLookups(scope, session.table(family), Keys.Kind.ROUTED);
    Match match = new Match(session, scope, workload, result);
    List<String> calls = List.of("an InetAddress", "a String");
    Fork map = match.fork(MapCalls.class, List.of(), "", calls.size() + 1);
    Fork array = match.fork(SortedArrayCalls.class, List.of(), "", calls.size());
    Fork release = match.forkRelease(MapCalls.class, List.of(), calls.size());
    List<Contender> ours = new ArrayList<>();
    List<Contender> theirs = new ArrayList<>();
    for (int call = Calls.INET_ADDRESS; call <= Calls.TEXT; call++) {
      ours.add(enter(match, map, "lookup of " + calls.get(call), call));
      theirs.add(enter(match, array, "Sorted array, " + calls.get(call), call));
      if (release != null) {
        match.enterRelease(ours.getLast(), release, call, 2);
      }
    }
    Contender withPrefix = enter(match, map, "match of an InetAddress", Calls.MATCH);
    Rounds rounds = match.play("Lookups");
    result.ratio(rounds.of(ours.getFirst()), rounds.of(theirs.getFirst()), Target.atLeast(3));
    result.ratio(rounds.of(ours.getLast()), rounds.of(theirs.getLast()), Target.atLeast(2));
    result.ratio(rounds.of(ours.getFirst()), rounds.of(withPrefix), Target.atMost(3));
  }

  /** Replacing the whole table, against loading an empty FIB in one batch. */
  void replacements(Family family, Scope scope, Result result) throws IOException {
    Workload workload = workloads.checkedOnly(scope, table(family), new Routes(family));
    Match match = new Match(session, scope, workload, result);
    Fork fork = match.fork(Replacements.class, List.of(), "", 3);
    Contender load = enter(match, fork, "Fib.batch", Replacements.LOAD);
    Contender fib = enter(match, fork, "Fib.replaceAll", Replacements.REPLACE_FIB);
    Contender map = enter(match, fork, "PrefixMap.replaceAll", Replacements.REPLACE_MAP);
    Rounds rounds = match.play();
    result.figure("Time", "s", rounds.all());
    result.ratio(rounds.of(fib), rounds.of(load), Target.atMost(1.5));
    result.ratio(rounds.of(map), rounds.of(load), Target.atMost(1.5));
  }

  private static Contender enter(Match match, Fork fork, String name, int variant) {
    return match.enter(fork.contender(name, variant), () -> fork.answers(variant));
  }

  private Routes table(Family family) throws IOException {
    return Tables.withNextHops(session.table(family), VALUES);
  }
}
