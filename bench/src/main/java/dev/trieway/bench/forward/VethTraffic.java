package dev.trieway.bench.forward;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.Testbed;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.table.RouteArray;
import dev.trieway.bench.traffic.Expectation;
import dev.trieway.bench.traffic.Generator;
import dev.trieway.bench.traffic.GeneratorLink;
import dev.trieway.bench.traffic.SocketLink;
import dev.trieway.bench.traffic.TrafficPattern;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.net.DatagramSocket;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Traffic from a testbed's west host to its east host, which owns 198.19.0.1 to 198.19.0.64. */
final class VethTraffic {
  /** Spreads a table's next hops over the east link's gateways. */
  static final RouterConfig.Spread SPREAD = new RouterConfig.Spread(Testbed.EAST, 1);

  private static final int FIRST_DESTINATION = Address.parse("198.19.0.1").toInt();

  private VethTraffic() {}

  /** Returns a testbed whose hosts are ready to send and receive this traffic. */
  static Testbed testbed(Scope scope) throws IOException {
    Testbed testbed = new Testbed(scope);
    String device = testbed.hostDevice(Testbed.WEST);
    testbed
        .host(Testbed.WEST)
        .ip(
            "link set " + device + " address " + Addresses.mac(Addresses.GENERATOR_MAC),
            "address add " + Addresses.onLink(Addresses.generator(Family.IPV4)) + " dev " + device);
    Namespace east = testbed.host(Testbed.EAST);
    Testbed.ip(east, perHop(hop -> "address add " + destination(hop) + " dev lo"));
    east.ip("route add default via " + Addresses.router(Family.IPV4, Testbed.EAST));
    // Nobody reads this socket. With it, the host drops the packets and sends no ICMP errors.
    scope.own(east.call(() -> new DatagramSocket(TrafficPattern.UDP_PORT))).setReceiveBufferSize(1);
    return testbed;
  }

  /** A route to each destination, by a gateway of its own. */
  static Stream<String> routes() {
    return perHop(
        hop -> destination(hop) + "/32 via " + Addresses.gateway(Family.IPV4, Testbed.EAST, hop));
  }

  /** Packets to so many of the destinations, which must be a power of two. */
  static TrafficPattern to(int destinations) {
    return new TrafficPattern(destinations, VethTraffic::destination, hop -> hop);
  }

  /**
   * Port 0 of the generator receives on the east link, and port 1 on the spare link if there is
   * one.
   */
  static Generator generator(String name, Testbed testbed, Expectation expectation, Result result)
      throws IOException {
    List<String> exits =
        IntStream.range(Testbed.EAST, testbed.ports().size())
            .mapToObj(testbed::hostDevice)
            .toList();
    Namespace west = testbed.host(Testbed.WEST);
    Namespace east = testbed.host(Testbed.EAST);
    Callable<GeneratorLink> link =
        () -> new SocketLink(west, testbed.hostDevice(Testbed.WEST), east, exits);
    return new Generator(name, link, expectation, result);
  }

  private static Address destination(int hop) {
    return Address.ipv4(FIRST_DESTINATION + hop);
  }

  private static Stream<String> perHop(IntFunction<String> line) {
    return IntStream.range(0, RouteArray.NEXT_HOPS).mapToObj(line);
  }
}
