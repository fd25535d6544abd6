package dev.trieway.bench.forward;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RouterConfig.Spread;
import dev.trieway.bench.run.Placement;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.traffic.Expectation;
import dev.trieway.bench.traffic.Generator;
import dev.trieway.bench.traffic.Link;
import dev.trieway.bench.traffic.MemifLink;
import dev.trieway.bench.traffic.SocketLink;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;

/** A generator, and the config of a router with the full table that is yet to be started for it. */
record Rig(Generator generator, RouterConfig config) {
  static final String TRIEWAY = "Trieway";

  /** Builds a rig for one type of port. */
  @FunctionalInterface
  interface Builder {
    Rig build(Session session, Scope scope, Result result) throws IOException;
  }

  /** One port, by which packets come and go. */
  static Rig memif(Session session, Scope scope, Result result) throws IOException {
    Path socket = scope.folder().resolve("memif");
    RouterConfig config = config(session, scope, new Spread(0, 1)).memifPort(socket);
    return new Rig(
        generator(
            TRIEWAY, () -> MemifLink.accept(socket), Expectation.ROUTED_BY_MAC, scope, result),
        config);
  }

  /** Two ports. Packets come by the first, and half of them leave by each. */
  static Rig udp(Session session, Scope scope, Result result) throws IOException {
    List<InetSocketAddress> free = Addresses.freeUdp(2 * Link.PORTS);
    List<InetSocketAddress> ours = free.subList(0, Link.PORTS);
    RouterConfig config = config(session, scope, new Spread(0, Link.PORTS));
    for (int port = 0; port < Link.PORTS; port++) {
      config.udpPort(port, free.get(Link.PORTS + port), ours.get(port));
    }
    Callable<Link> link = () -> SocketLink.udp(ours, free.get(Link.PORTS));
    return new Rig(generator(TRIEWAY, link, Expectation.ROUTED_BY_PORT, scope, result), config);
  }

  static RouterConfig config(Session session, Scope scope, Spread spread) throws IOException {
    session.pace().progress().detail("starting the router");
    return new RouterConfig(scope.folder()).table(session.tables(), spread, session.folder());
  }

  static Generator generator(
      String name, Callable<Link> link, Expectation expectation, Scope scope, Result result)
      throws IOException {
    return scope.own(new Generator(name, Placement.find().generator(), link, expectation, result));
  }
}
