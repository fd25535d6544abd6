package dev.trieway.bench.control;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.report.Score;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.Pace;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.table.Routes;
import dev.trieway.bench.table.Tables;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.nexthop.RoutedPort;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.FibOptions;
import dev.trieway.forwarder.port.InterfaceAddress;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.table.Flow;
import dev.trieway.forwarder.table.NextHopTable;
import dev.trieway.forwarder.table.Path;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Objects;

/**
 * The control thread's work when a next hop with a backup fails: from the news until all is done.
 */
final class FailoverCase {
  private static final int TABLE = PortSettings.MAIN_TABLE;
  private static final Address ACTIVE = Addresses.gateway(Family.IPV4, 0, 0);
  private static final Address BACKUP = Addresses.gateway(Family.IPV4, 1, 0);
  private static final int PROBES = 1000;

  private final Routing routing;
  private final Routes table;
  private final Result result;

  private FailoverCase(int size, Scope scope, Result result) {
    this.result = result;
    table = Tables.generated(Family.IPV4, size);
    routing =
        scope.own(Routing.forwarding(new NextHopTable(), (_, _, _) -> {}, FibOptions.defaults()));
    for (int subnet = 0; subnet < 2; subnet++) {
      InterfaceAddress own = new InterfaceAddress(Addresses.router(Family.IPV4, subnet), 24);
      routing.setPort(new RoutedPort("port" + subnet, TABLE, false, List.of(own)));
    }
    RouteAttributes both =
        RouteGrammar.parse("default via " + ACTIVE + " backup via " + BACKUP).attributes();
    routing.load(sink -> {
      for (int i = 0; i < size; i++) {
        sink.accept(new Route(table.prefix(i), both));
      }
    });
    routing.settle();
  }

  static void run(Pace pace, int few, int many, Scope scope, Result result) throws IOException {
    Contender small = new FailoverCase(few, scope, result).contender(pace.turn());
    Contender large = new FailoverCase(many, scope, result).contender(pace.turn());
    Rounds.alternate(List.of(small, large), 2, pace.progress());
    Rounds rounds = pace.alternate(List.of(small, large));
    result.figure("Time to fail over", "us", rounds.all());
    result.score(
        rounds.of(large).over(rounds.of(small)).named("Growth of time"),
        Score.TIMES,
        Target.atMost(2));
    result.score(
        Samples.of("Trie nodes written", rounds.of(large, 1).max()), "nodes", Target.atMost(0));
  }

  /** A turn fails over and back repeatedly, and gives the mean failover, then the nodes written. */
  private Contender contender(Duration turn) {
    return new Contender(
        "Trieway, %,d routes".formatted(table.size()),
        () -> {
          long writes = nodeWrites();
          long spentNs = 0;
          long count = 0;
          for (long startNs = System.nanoTime();
              count == 0 || System.nanoTime() - startNs < turn.toNanos();
              count++) {
            long beforeNs = System.nanoTime();
            setUp(false);
            spentNs += System.nanoTime() - beforeNs;
            setUp(true);
          }
          check(ACTIVE);
          setUp(false);
          check(BACKUP);
          setUp(true);
          return new double[] {spentNs / 1e3 / count, nodeWrites() - writes};
        });
  }

  private void setUp(boolean up) {
    routing.nextHops().setUp(NextHop.via(ACTIVE), up);
    routing.settle();
  }

  /** Asks the tables that the forwarders read. */
  private void check(Address expected) {
    for (int i = 0; i < table.size(); i += Math.ceilDiv(table.size(), PROBES)) {
      Address address = table.prefix(i).address();
      Path path = routing.queries().decide(TABLE, Flow.to(address, 0)).path();
      if (path == null || !expected.equals(path.gateway())) {
        result.fault(address + " goes by " + path + ", not by " + expected);
        return;
      }
    }
  }

  private long nodeWrites() {
    return Objects.requireNonNull(routing.queries().fib(TABLE, Family.IPV4)).stats().nodeWrites();
  }
}
