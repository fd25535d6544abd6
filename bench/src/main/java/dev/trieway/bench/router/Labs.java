package dev.trieway.bench.router;

import dev.trieway.bench.run.Child;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Unavailable;
import dev.trieway.bench.table.Routes;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Network namespaces for a case, with the {@link Addresses} of the test networks. */
public final class Labs {
  private Labs() {}

  /** Refuses where there can be no namespaces. */
  public static void require() throws Unavailable {
    Optional<String> obstacle = Lab.unavailable();
    if (obstacle.isPresent()) {
      throw new Unavailable("Linux's interfaces and tables", obstacle.get());
    }
  }

  public static Lab create(Scope scope) throws IOException {
    require();
    return scope.own(Lab.create());
  }

  public static void addRouter(Namespace host, String device, int subnet) throws IOException {
    add(host, device, Stream.of(Family.values()).map(family -> Addresses.router(family, subnet)));
  }

  /** Gives one host the addresses of all the gateways in a subnet. */
  public static void addGateways(Namespace host, String device, int subnet) throws IOException {
    for (Family family : Family.values()) {
      add(
          host,
          device,
          IntStream.range(0, Routes.NEXT_HOPS)
              .mapToObj(hop -> Addresses.gateway(family, subnet, hop)));
    }
  }

  /** A table's routes, as {@code ip route} takes them. */
  public static Stream<String> lines(Routes table, RouterConfig.Spread spread) {
    return IntStream.range(0, table.size())
        .mapToObj(i ->
            table.prefix(i)
                + " via "
                + Addresses.gateway(
                    table.family(), spread.subnetOf(table.value(i)), table.value(i)));
  }

  /** Gives the seconds that {@code ip -batch} takes to add the routes. */
  public static double addRoutes(Namespace host, Stream<String> routes, Scope scope)
      throws IOException {
    Path batch = scope.folder().resolve("routes.batch");
    Files.write(batch, routes.map(route -> "route add " + route).toList());
    long startNs = System.nanoTime();
    Child.run(List.of("ip", "-n", host.name(), "-batch", batch.toString()));
    return (System.nanoTime() - startNs) / 1e9;
  }

  public static void add(Namespace host, String device, Stream<Address> addresses)
      throws IOException {
    host.ip(
        addresses
            .map(each -> "address add " + Addresses.onLink(each) + " dev " + device)
            .toArray(String[]::new));
  }
}
