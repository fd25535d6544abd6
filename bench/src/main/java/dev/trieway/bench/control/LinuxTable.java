package dev.trieway.bench.control;

import dev.trieway.bench.router.Labs;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.run.Child;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.table.Routes;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.util.List;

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
    return Labs.addRoutes(namespace, Labs.lines(table, new RouterConfig.Spread(0, 1)), scope);
  }

  /** The kernel's IPv4 routes, as {@code ip} prints them. */
  List<String> show() throws IOException {
    return Child.run(List.of("ip", "-n", namespace.name(), "route", "show"));
  }
}
