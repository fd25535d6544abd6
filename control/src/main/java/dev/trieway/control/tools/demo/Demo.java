package dev.trieway.control.tools.demo;

import dev.trieway.config.Config;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.metrics.Stats;
import dev.trieway.control.router.Router;
import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.port.udp.UdpPort;
import java.io.IOException;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;

/** A real router between loopback sockets, with no admin socket and no files. */
public final class Demo implements AutoCloseable {
  private final DemoSockets wires;
  private final Router router;

  /** Starts the router with these routes. */
  public Demo(Router.RouteFeed routes) throws IOException {
    wires = new DemoSockets();
    try {
      router = Router.start(Config.of(Path.of(Config.DEFAULT_ADMIN_SOCKET), wires.ports()), routes);
    } catch (IOException | RuntimeException e) {
      wires.close();
      throw e;
    }
  }

  /** {@return the bytes that lookups can touch} */
  public long trieBytes() {
    return router
        .loop()
        .call(() -> Stream.of(Family.values()).mapToLong(f -> fib(f).stats().trieBytes()).sum());
  }

  /**
   * Sends packets, changes routes, and checks the router against the table, which gets the same
   * changes.
   */
  public DemoReport run(DemoTable table, int packets, long seed) throws IOException {
    Port entry = Objects.requireNonNull(router.dataplane().port(DemoSockets.ENTRY));
    wires.connect(((UdpPort) entry.driver()).localAddress());
    long routes = router.monitor().stats().routes();
    long trieBytes = trieBytes();
    PacketChecker checker = new PacketChecker(table);
    DemoTraffic traffic = new DemoTraffic(router, wires, new DemoWorkload(table, seed), checker);
    traffic.run(packets);

    Stats stats = router.monitor().stats();
    wires.receive(checker);
    Map<String, Long> drops = new LinkedHashMap<>(stats.drops());
    drops.values().removeIf(count -> count == 0);
    Map<String, Long> delivered = new LinkedHashMap<>();
    Outcomes.EXITS.forEach(name -> delivered.put(name, checker.delivered(delivered.size())));
    return new DemoReport(
        routes,
        table.size(Family.IPV4),
        table.size(Family.IPV6),
        trieBytes,
        traffic.changes(),
        traffic.sent(),
        traffic.sent() - traffic.sentIpv6(),
        traffic.sentIpv6(),
        delivered.values().stream().mapToLong(Long::longValue).sum(),
        delivered,
        stats.dropped(),
        drops,
        Math.abs(traffic.sent() - checker.arrived() - stats.dropped()),
        checker.wrong(),
        checker.examples());
  }

  @Override
  public void close() throws IOException {
    router.close();
    wires.close();
  }

  private Fib fib(Family family) {
    return Objects.requireNonNull(router.routing().queries().fib(TableIds.MAIN, family));
  }
}
