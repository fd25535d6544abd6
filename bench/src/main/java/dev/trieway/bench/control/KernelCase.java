package dev.trieway.bench.control;

import static java.util.stream.Collectors.toCollection;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.table.Routes;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** Loads the IPv4 table into the kernel under a router that follows it, and compares the two. */
record KernelCase(Session session) {
  void run(Scope scope, Result result) throws IOException {
    Routes table = session.table(Family.IPV4);
    LinuxTable linux = new LinuxTable(scope);
    RouterConfig config =
        new RouterConfig(scope.folder()).port(LinuxTable.DEVICE, "packet").kernelRoutes();
    RunningRouter router = scope.own(RunningRouter.start(linux.wrapper(), config));
    long before = router.routesOf("kernel");

    session.pace().progress().detail("ip -batch");
    double loadSeconds = linux.load(table);
    long loadedNs = System.nanoTime();
    router.awaitRoutes("kernel", before + table.size());
    double behindSeconds = (System.nanoTime() - loadedNs) / 1e9;
    result.figure(
        "Time",
        "s",
        List.of(
            Samples.of("ip -batch", loadSeconds),
            Samples.of("Trieway, after its end", behindSeconds)));

    session.pace().progress().detail("comparing the tables");
    List<String> kernel = linux.show();
    difference(kernel, router.command("route", "show", "source", "kernel"))
        .ifPresentOrElse(
            result::fault,
            () ->
                result.note(
                    "Our copy equals the kernel's: %,d routes by a gateway."
                        .formatted(table.size())));
  }

  /** Compares prefix, gateway and interface of the routes that have a gateway. */
  static Optional<String> difference(List<String> kernel, List<String> ours) {
    Set<String> theirs = gatewayRoutes(kernel);
    for (String route : gatewayRoutes(ours)) {
      if (!theirs.remove(route)) {
        return Optional.of("the kernel lacks our route " + route);
      }
    }
    return theirs.stream().findFirst().map(route -> "we lack the kernel's route " + route);
  }

  private static Set<String> gatewayRoutes(List<String> lines) {
    return lines.stream()
        .filter(line -> line.contains(" via "))
        .map(RouteGrammar::parse)
        .map(route -> route.prefix() + " " + route.attributes().nextHops())
        .collect(toCollection(HashSet::new));
  }
}
