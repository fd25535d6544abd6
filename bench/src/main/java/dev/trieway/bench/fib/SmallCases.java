package dev.trieway.bench.fib;

import dev.trieway.bench.fib.jmh.SortedArray;
import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.table.Routes;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.fib.PrefixMap;
import dev.trieway.fib.PrefixSet;
import java.io.IOException;
import java.lang.management.BufferPoolMXBean;
import java.lang.management.ManagementFactory;
import java.lang.ref.Reference;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.Function;

/** The cases that are simple enough to run in the harness's own JVM. */
final class SmallCases {
  private static final int MAPS = 10_000;
  private static final int PREFIXES = 100;
  private static final int MEMBERS = 200_000;
  private static final int REMOVALS = 50_000;

  private SmallCases() {}

  /** Many small maps of the table's IPv4 prefixes, against as many sorted arrays. */
  static void maps(Session session, Result result) throws IOException {
    Routes table = session.table(Family.IPV4);
    Contender ours =
        new Contender(
            "PrefixMap",
            () ->
                bytesEach(
                    table,
                    entries -> {
                      PrefixMap<Integer> map = PrefixMap.create();
                      entries.forEach(map::put);
                      return map;
                    }));
    Contender peer =
        new Contender(
            "Sorted array",
            () -> bytesEach(table, entries -> new SortedArray<>(Family.IPV4, entries)));
    Rounds rounds = session.pace().atMost(3).alternate(List.of(ours, peer));
    result.figure("Memory", "bytes a map", rounds.all());
    result.ratio(rounds.of(ours), rounds.of(peer), Target.atMost(4));
  }

  private static double[] bytesEach(Routes table, Function<Map<Prefix, Integer>, Object> maker) {
    SplittableRandom random = new SplittableRandom(1);
    List<Object> made = new ArrayList<>(MAPS);
    long before = liveBytes();
    while (made.size() < MAPS) {
      Map<Prefix, Integer> entries = new HashMap<>();
      random
          .ints(PREFIXES, 0, table.size())
          .forEach(route -> entries.put(table.prefix(route), table.value(route)));
      made.add(maker.apply(entries));
    }
    try {
      return new double[] {(double) (liveBytes() - before) / MAPS};
    } finally {
      Reference.reachabilityFence(made);
    }
  }

  private static long liveBytes() {
    System.gc();
    return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed()
        + ManagementFactory.getPlatformMXBeans(BufferPoolMXBean.class).stream()
            .mapToLong(BufferPoolMXBean::getMemoryUsed)
            .sum();
  }

  /** Each turn removes other random hosts from a set, and then puts them back. */
  static void removals(Session session, Result result) throws IOException {
    SplittableRandom random = new SplittableRandom(1);
    List<Prefix> hosts = new ArrayList<>();
    random
        .ints()
        .distinct()
        .limit(MEMBERS)
        .forEach(bits -> hosts.add(Prefix.host(Address.ipv4(bits))));
    PrefixSet set = PrefixSet.create();
    hosts.forEach(set::add);
    Contender ours =
        new Contender(
            "PrefixSet.remove",
            () -> {
              Collections.shuffle(hosts, random);
              List<Prefix> removed = hosts.subList(0, REMOVALS);
              long startNs = System.nanoTime();
              removed.forEach(set::remove);
              double micros = (System.nanoTime() - startNs) / 1e3;
              if (hosts.stream().filter(host -> set.contains(host.address())).count()
                  != MEMBERS - REMOVALS) {
                result.fault("the set has other members than were left in it");
              }
              removed.forEach(set::add);
              return new double[] {micros / REMOVALS};
            });
    result.score(session.pace().alternate(List.of(ours)).of(ours), "µs", Target.atMost(10));
  }
}
