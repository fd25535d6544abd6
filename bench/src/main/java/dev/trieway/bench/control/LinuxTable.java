package dev.trieway.bench.control;

import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.router.Labs;
import dev.trieway.bench.run.Child;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.table.Routes;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;

/** A namespace with one link, whose other end owns the 64 gateways of subnet 0. */
final class LinuxTable {
  static final String DEVICE = "east";

  private final Namespace namespace;
  private final Scope scope;

  LinuxTable(Scope scope) throws IOException {
    this.scope = scope;
    Lab lab = Labs.create(scope);
    namespace = lab.namespace("router");
    Namespace gateways = lab.namespace("gateways");
    lab.link(namespace, DEVICE, gateways, DEVICE);
    Labs.addRouter(namespace, DEVICE, 0);
    Labs.addGateways(gateways, DEVICE, 0);
  }

  /** Wraps a command to run it in the namespace. */
  List<String> wrapper() {
    return namespace.command(List.of());
  }

  /** Gives the seconds that {@code ip -batch} takes to add the routes. */
  double load(Routes table) throws IOException {
    Path batch = scope.folder().resolve("routes.batch");
    Files.write(
        batch,
        IntStream.range(0, table.size()).mapToObj(i -> "route add " + line(table, i)).toList());
    long startNs = System.nanoTime();
    ip("-batch", batch.toString());
    return (System.nanoTime() - startNs) / 1e9;
  }

  /** The kernel's IPv4 routes, as {@code ip} prints them. */
  List<String> show() throws IOException {
    return ip("route", "show");
  }

  private static String line(Routes table, int index) {
    return table.prefix(index) + " via " + Addresses.gateway(table.family(), 0, table.value(index));
  }

  private List<String> ip(String option, String argument) throws IOException {
    return Child.run(List.of("ip", "-n", namespace.name(), option, argument));
  }
}
