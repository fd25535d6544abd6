package dev.trieway.bench.router;

import dev.trieway.bench.run.ExternalPrograms;
import dev.trieway.bench.run.Placement;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Unavailable;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.IntToLongFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * A router's namespace between two hosts, with no link to the outside. Link n carries subnet n of
 * {@link Addresses}, and the host at its far end owns the subnet's 64 gateway addresses.
 *
 * <pre>
 * west host ---- link 0 [ router ] link 1 ---- east host
 *                                  link 2 ---- (the same host, for failover only)
 * </pre>
 */
public final class Testbed {
  public static final int WEST = 0;
  public static final int EAST = 1;
  public static final int SPARE = 2;

  private static final AtomicInteger SERIAL = new AtomicInteger();

  /**
   * A NAPI thread is known only by its interface's name, so the names are unique on the machine.
   */
  private final String stem =
      Long.toString(ProcessHandle.current().pid(), 36)
          + "x"
          + Integer.toString(SERIAL.incrementAndGet() % 1296, 36)
          + "x";

  private final Scope scope;
  private final Lab lab;
  private final Namespace router;
  private final Namespace west;
  private final Namespace east;
  private int links;

  public Testbed(Scope scope) throws IOException {
    require();
    this.scope = scope;
    lab = scope.own(Lab.create());
    router = lab.namespace("router");
    west = lab.namespace("west");
    east = lab.namespace("east");
    addLink();
    addLink();
  }

  /** Throws if this process cannot make network namespaces. */
  public static void require() throws Unavailable {
    Optional<String> obstacle = Lab.unavailable();
    if (obstacle.isPresent()) {
      throw new Unavailable("Linux's interfaces and tables", obstacle.get());
    }
  }

  public void addLink() throws IOException {
    int link = links++;
    lab.link(router, port(link), host(link), hostDevice(link));
    configure(
        router,
        port(link),
        Addresses.ROUTER_MAC,
        Stream.of(Family.values()).map(family -> Addresses.router(family, link)));
    configure(
        host(link),
        hostDevice(link),
        Addresses.gatewayMac(link),
        Addresses.perHop((family, hop) -> Addresses.gateway(family, link, hop)));
  }

  private static void configure(Namespace owner, String device, long mac, Stream<Address> addresses)
      throws IOException {
    owner.ip("link set " + device + " address " + Addresses.mac(mac));
    ip(owner, addresses.map(each -> "address add " + Addresses.onLink(each) + " dev " + device));
  }

  public Namespace router() {
    return router;
  }

  public Namespace host(int link) {
    return link == WEST ? west : east;
  }

  /** The name of the router's interface on a link. */
  public String port(int link) {
    return "r" + stem + link;
  }

  public String hostDevice(int link) {
    return "h" + stem + link;
  }

  public List<String> ports() {
    return IntStream.range(0, links).mapToObj(this::port).toList();
  }

  /** Turns GRO on in the hosts. Without it, an xdp port on a veth gets no program. */
  public void acceptXdp() throws IOException {
    ExternalPrograms.require("ethtool", "ethtool");
    for (int link = 0; link < links; link++) {
      host(link).run("ethtool", "-K", hostDevice(link), "gro", "on");
    }
  }

  /** Returns the router a permanent neighbour entry for each gateway of a link. */
  public void addNeighbors(int link, IntToLongFunction macOfHop) throws IOException {
    ip(
        router,
        Addresses.perHop((family, hop) ->
            "neighbor replace %s dev %s lladdr %s"
                .formatted(
                    Addresses.gateway(family, link, hop),
                    port(link),
                    Addresses.mac(macOfHop.applyAsLong(hop)))));
  }

  public void enableLinuxForwarding() throws IOException {
    router.sysctl("net.ipv4.ip_forward", "1");
    router.sysctl("net.ipv6.conf.all.forwarding", "1");
  }

  /** Adds routes to Linux's table, and returns the seconds that {@code ip -batch} took. */
  public double addRoutes(Stream<String> routes) throws IOException {
    Path batch = scope.folder().resolve("routes.batch");
    Files.write(batch, routes.map(route -> "route add " + route).toList());
    long startNs = System.nanoTime();
    ExternalPrograms.run(List.of("ip", "-n", router.name(), "-batch", batch.toString()));
    return (System.nanoTime() - startNs) / 1e9;
  }

  /** The prefix for a command that runs it in the router's namespace, on one CPU. */
  public List<String> onOneCpu() throws IOException {
    return router.command(Placement.find().onOneCpu());
  }

  /** Runs the lines through one {@code ip -batch}. */
  public static void ip(Namespace namespace, Stream<String> lines) throws IOException {
    namespace.ip(lines.toArray(String[]::new));
  }
}
