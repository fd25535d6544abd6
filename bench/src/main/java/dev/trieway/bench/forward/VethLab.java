package dev.trieway.bench.forward;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.router.Labs;
import dev.trieway.bench.run.Child;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.table.Routes;
import dev.trieway.bench.traffic.Expectation;
import dev.trieway.bench.traffic.Generator;
import dev.trieway.bench.traffic.SocketLink;
import dev.trieway.bench.traffic.Traffic;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.net.DatagramSocket;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Three namespaces with no way out. The sink owns every gateway and every destination.
 *
 * <pre>
 * source ---- west [ middle ] east ----- sink: 198.19.0.1 to 198.19.0.64
 *        subnet 0            subnet 1
 *                            spare ----- (subnet 2, for failover only)
 * </pre>
 */
final class VethLab {
  static final String WEST = "west";
  static final String EAST = "east";
  static final String SPARE = "spare";
  static final int EAST_SUBNET = 1;
  static final int SPARE_SUBNET = 2;

  private static final int FIRST_DESTINATION = Address.parse("198.19.0.1").toInt();

  private final Lab lab;
  private final Scope scope;
  private final Namespace source;
  private final Namespace middle;
  private final Namespace sink;
  private final List<String> exits = new ArrayList<>();

  VethLab(Scope scope) throws IOException {
    this.scope = scope;
    lab = Labs.create(scope);
    source = lab.namespace("source");
    middle = lab.namespace("middle");
    sink = lab.namespace("sink");
    lab.link(source, WEST, middle, WEST);
    source.ip("link set west address " + Addresses.mac(Addresses.GENERATOR_MAC));
    Labs.add(source, WEST, Stream.of(Addresses.generator(Family.IPV4)));
    middle.ip("link set west address " + Addresses.mac(Addresses.ROUTER_MAC));
    Labs.addRouter(middle, WEST, 0);
    addExit(EAST, EAST_SUBNET);
    sink.ip(
        hops().map(hop -> "address add " + destination(hop) + " dev lo").toArray(String[]::new));
    sink.ip("route add default via " + Addresses.router(Family.IPV4, EAST_SUBNET));
    // Nobody reads this socket. With it the sink's kernel drops the packets, and sends no errors.
    scope.own(sink.call(() -> new DatagramSocket(Traffic.UDP_PORT))).setReceiveBufferSize(1);
  }

  /** Adds a link from the middle to the sink, with the 64 gateways of its subnet. */
  void addExit(String device, int subnet) throws IOException {
    lab.link(middle, device, sink, device);
    exits.add(device);
    Labs.addRouter(middle, device, subnet);
    Labs.addGateways(sink, device, subnet);
  }

  /** Lets the hosts take XDP frames, without which an xdp port on a veth gets no program. */
  void acceptXdp() throws IOException {
    Child.require("ethtool", "ethtool");
    source.run("ethtool", "-K", WEST, "gro", "on");
    for (String exit : exits) {
      sink.run("ethtool", "-K", exit, "gro", "on");
    }
  }

  /** {@return the names of new links to the sink, which take XDP frames and carry nothing} */
  List<String> addIdleLinks(int count) throws IOException {
    List<String> names = IntStream.range(0, count).mapToObj(i -> "idle" + i).toList();
    middle.ip(
        names.stream()
            .map(name ->
                "link add %1$s up type veth peer name %1$s netns %2$s".formatted(name, sink.name()))
            .toArray(String[]::new));
    sink.ip(names.stream().map(name -> "link set " + name + " up").toArray(String[]::new));
    for (String name : names) {
      sink.run("ethtool", "-K", name, "gro", "on");
    }
    return names;
  }

  Namespace middle() {
    return middle;
  }

  Namespace sink() {
    return sink;
  }

  /** A route to each destination, by a gateway of its own. */
  static List<String> routes() {
    return hops()
        .map(
            hop -> destination(hop) + "/32 via " + Addresses.gateway(Family.IPV4, EAST_SUBNET, hop))
        .toList();
  }

  /** 64-byte frames to so many of the destinations, a power of two. */
  static Traffic traffic(int destinations) {
    return new Traffic(
        hops()
            .limit(destinations)
            .map(hop -> new Traffic.Packet(destination(hop), 64, Traffic.TTL, hop))
            .toList());
  }

  /** A generator whose ports are the exits, in the order in which they were added. */
  Generator generator(String name, Expectation expectation, Result result) throws IOException {
    List<String> devices = List.copyOf(exits);
    return Rig.generator(
        name, () -> SocketLink.ethernet(source, WEST, sink, devices), expectation, scope, result);
  }

  static Address destination(int hop) {
    return Address.ipv4(FIRST_DESTINATION + hop);
  }

  private static Stream<Integer> hops() {
    return IntStream.range(0, Routes.NEXT_HOPS).boxed();
  }
}
