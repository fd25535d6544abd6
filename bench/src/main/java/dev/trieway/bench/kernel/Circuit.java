package dev.trieway.bench.kernel;

import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.router.Labs;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.run.Child;
import dev.trieway.bench.run.Placement;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.run.Sleep;
import dev.trieway.bench.table.Routes;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.ip.Checksum;
import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.Namespace;
import dev.trieway.forwarder.linux.Cpus;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.linux.SocketAddress;
import dev.trieway.forwarder.memory.Mem;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;

/**
 * Two hosts that send the same frames back and forth through a router, since no socket sends fast
 * enough to load XDP. All receiving is done by NAPI threads: the router's on one CPU, the hosts' on
 * another. The namespaces have no way out, and the hosts own every address in a frame.
 *
 * <pre>
 * host 0 ---- west [ router ] east ---- host 1        host n: 198.19.n.1 to 64, 2001:2:0:10n::1 to 64
 *     subnet 0                    subnet 1
 * </pre>
 */
final class Circuit {
  interface Meanwhile {
    void run() throws IOException;
  }

  /** They must all fit one of veth's rings, which has 256 slots. */
  static final int FRAMES = 240;

  static final RouterConfig.Spread SPREAD = new RouterConfig.Spread(0, 2);

  private static final Duration RAMP = Duration.ofMillis(50);
  private static final long BETWEEN_BURSTS_NS = 200_000;
  private static final AtomicInteger SERIAL = new AtomicInteger();

  /** A NAPI thread is known only by its interface's name, so these are unique on the machine. */
  final List<String> ports = names("r");

  final Namespace router;

  /**
   * If not 0, host 0 sends IPv4 from one address in turn to this many pairs of ports, and host 1
   * answers.
   */
  int flows;

  private final List<String> hostDevices = names("h");
  private final List<XdpPeer> hosts = new ArrayList<>();
  private final Placement placement = Placement.find();
  private final Session session;
  private final Scope scope;
  private final Socket injector;

  Circuit(Session session, Scope scope) throws IOException {
    Child.require("ethtool", "ethtool");
    this.session = session;
    this.scope = scope;
    Lab lab = Labs.create(scope);
    router = lab.namespace("router");
    List<Namespace> ends = List.of(lab.namespace("west"), lab.namespace("east"));
    for (int side = 0; side < ends.size(); side++) {
      connect(lab, ends.get(side), side);
    }
    Namespace west = ends.getFirst();
    injector = scope.own(west.call(() -> Socket.open(Socket.AF_PACKET, Socket.SOCK_RAW, 0)));
    injector.bind(
        SocketAddress.packet(
            west.call(() -> NetworkDevice.find(hostDevices.getFirst())).index(), 0));
  }

  /** A route to each of the hosts' addresses, by a gateway of its own. */
  static List<String> routes() {
    List<String> routes = new ArrayList<>();
    for (Family family : Family.values()) {
      for (int i = 0; i < 2 * Routes.NEXT_HOPS; i++) {
        routes.add(
            Prefix.host(address(family, i % 2, i / 2))
                + " via "
                + Addresses.gateway(family, i % 2, i / 2));
      }
    }
    return routes;
  }

  /** Has Linux forward, with the full table and {@link #routes}. */
  void loadLinux() throws IOException {
    startLinux();
    loadRoutes();
  }

  void startLinux() throws IOException {
    router.sysctl("net.ipv4.ip_forward", "1");
    router.sysctl("net.ipv6.conf.all.forwarding", "1");
  }

  /** Gives Linux those routes, and leaves its forwarding off. */
  void loadRoutes() throws IOException {
    Labs.addRoutes(router, routes().stream(), scope);
    for (Family family : Family.values()) {
      Labs.addRoutes(router, Labs.lines(session.tables().full(family), SPREAD), scope);
    }
  }

  /**
   * Lets frames circulate for a turn.
   *
   * @param routed whether the router must lower the TTL and address each frame to its host
   * @return millions of frames a second; the percentages in use of the router's and the hosts' CPU
   */
  double[] circulate(Family family, boolean routed) throws IOException {
    return circulate(family, routed, () -> Sleep.through(session.pace().turn()));
  }

  /** The same, for as long as something else goes on. It fails if a frame is lost or doubled. */
  double[] circulate(Family family, boolean routed, Meanwhile meanwhile) throws IOException {
    List<Path> routerThreads = pin(ports, placement.forwarder());
    List<Path> hostThreads = pin(hostDevices, placement.generator());
    long[] start = tell(true, routed);
    inject(injector, family, 0);
    Sleep.through(RAMP);
    long routerNs = -runtimeNs(routerThreads);
    long hostNs = -runtimeNs(hostThreads);
    long frames = -tell(true, routed)[0];
    long timeNs = -System.nanoTime();
    meanwhile.run();
    frames += tell(true, routed)[0];
    timeNs += System.nanoTime();
    routerNs += runtimeNs(routerThreads);
    hostNs += runtimeNs(hostThreads);
    tell(false, routed);
    Sleep.through(RAMP);
    long[] end = tell(false, routed);
    if (end[1] != start[1] || frames == 0 || end[2] - start[2] != FRAMES) {
      throw new IOException(
          "of %d frames in circulation %d came home, and %,d arrivals were wrong"
              .formatted(FRAMES, end[2] - start[2], end[1] - start[1]));
    }
    return new double[] {1e3 * frames / timeNs, 100.0 * routerNs / timeNs, 100.0 * hostNs / timeNs};
  }

  /** {@return the addresses of host 0} */
  static List<Prefix> westAddresses() {
    return hops().mapToObj(hop -> Prefix.host(address(Family.IPV4, 0, hop))).toList();
  }

  /**
   * Has host 0 send bursts of IPv4 for a turn, to a router that drops them. They are made by having
   * the host return frames, so that they arrive as from a card. The router's thread runs only when
   * the rest of its CPU is idle, so it finds each burst whole.
   *
   * @return the nanoseconds of CPU time that the router's thread took
   */
  long flood() throws IOException {
    List<Path> threads = pin(ports.subList(0, 1), placement.forwarder());
    for (Path thread : threads) {
      Child.run(List.of("chrt", "--idle", "--pid", "0", thread.getFileName().toString()));
    }
    pin(hostDevices, placement.forwarder());
    tell(true, false);
    long beforeNs = runtimeNs(threads);
    router.call(() -> {
      Cpus.pin(placement.forwarder());
      try (Socket socket = Socket.open(Socket.AF_PACKET, Socket.SOCK_RAW, 0)) {
        socket.bind(SocketAddress.packet(NetworkDevice.find(ports.getFirst()).index(), 0));
        for (Deadline turn = Deadline.after(session.pace().turn()); !turn.hasPassed(); ) {
          inject(socket, Family.IPV4, 1);
          LockSupport.parkNanos(BETWEEN_BURSTS_NS);
        }
      }
      return true;
    });
    Sleep.through(RAMP);
    tell(false, false);
    return runtimeNs(threads) - beforeNs;
  }

  /** {@return the frames a second that reach host 1, of IPv4 that host 0 sends at a steady rate} */
  double offer(int perSecond, Duration duration) throws IOException {
    long before = tell(false, true)[2];
    long startNs = System.nanoTime();
    for (long sent = 0; sent < perSecond * duration.toMillis() / 1000; sent += FRAMES) {
      inject(injector, Family.IPV4, 0);
      LockSupport.parkNanos(
          startNs + (sent + FRAMES) * 1_000_000_000 / perSecond - System.nanoTime());
    }
    double seconds = (System.nanoTime() - startNs) / 1e9;
    Sleep.through(RAMP);
    return (tell(false, true)[2] - before) / seconds;
  }

  private void connect(Lab lab, Namespace host, int side) throws IOException {
    String port = ports.get(side);
    String device = hostDevices.get(side);
    lab.link(router, port, host, device);
    router.ip("link set " + port + " address " + Addresses.mac(Addresses.ROUTER_MAC));
    host.ip("link set " + device + " address " + Addresses.mac(Addresses.gatewayMac(side)));
    Labs.addRouter(router, port, side);
    Labs.addGateways(host, device, side);
    for (Family family : Family.values()) {
      host.ip(
          hops()
              .mapToObj(hop -> "address add " + address(family, side, hop) + " dev lo")
              .toArray(String[]::new));
      router.ip(
          hops()
              .mapToObj(hop ->
                  "neighbor replace %s dev %s lladdr %s"
                      .formatted(
                          Addresses.gateway(family, side, hop),
                          port,
                          Addresses.mac(Addresses.gatewayMac(side))))
              .toArray(String[]::new));
    }
    // With GRO on, Linux gets NAPI too.
    router.run("ethtool", "-K", port, "gro", "on");
    hosts.add(
        scope.own(
            XdpPeer.start(
                session,
                host,
                "bounce",
                device,
                wireBits(Addresses.gatewayMac(side)),
                wireBits(Addresses.ROUTER_MAC))));
    router.run("sh", "-c", "echo 1 > /sys/class/net/" + port + "/threaded");
    host.run("sh", "-c", "echo 1 > /sys/class/net/" + device + "/threaded");
  }

  /** Gives the sums of the hosts' frames, wrong frames, and frames taken out of circulation. */
  private long[] tell(boolean on, boolean routed) throws IOException {
    long[] sums = new long[3];
    for (XdpPeer host : hosts) {
      long[] counts =
          host.ask(
              "%d %d %d %d"
                  .formatted(
                      on ? 1 : 0, routed ? 1 : 0, flows, host.equals(hosts.getFirst()) ? 1 : 0));
      Arrays.setAll(sums, i -> sums[i] + counts[i]);
    }
    return sums;
  }

  /** UDP, in 64 bytes with the checksum of a wire. IPv6's headers need 66. */
  private void inject(Socket socket, Family family, int from) throws IOException {
    boolean ipv6 = family == Family.IPV6;
    int header = ipv6 ? Ipv6.HEADER : Ipv4.HEADER;
    int udpBytes = ipv6 ? 8 : 26;
    try (Arena arena = Arena.ofConfined()) {
      long frame = arena.allocate(128).address();
      long ip = frame + Ethernet.HEADER;
      Ethernet.putAddresses(
          frame,
          new MacAddress(Addresses.ROUTER_MAC).wireBits(),
          new MacAddress(Addresses.gatewayMac(0)).wireBits());
      Mem.putU16Be(ip - 2, ipv6 ? Ethernet.TYPE_IPV6 : Ethernet.TYPE_IPV4);
      for (int flow = 0; flow < FRAMES; flow++) {
        Mem.putLongBe(
            ip,
            ipv6
                ? 6L << 60 | udpBytes << 16 | IpProtocol.UDP << 8 | 64
                : (0x4500_0000L | (header + udpBytes)) << 32);
        Mem.putBytes(
            ip + (ipv6 ? Ipv6.SOURCE : Ipv4.SOURCE),
            address(family, from, flows != 0 ? 0 : flow * 7 % Routes.NEXT_HOPS).toBytes());
        Mem.putBytes(
            ip + (ipv6 ? Ipv6.DESTINATION : Ipv4.DESTINATION),
            address(family, 1 - from, flows != 0 ? 0 : flow % Routes.NEXT_HOPS).toBytes());
        if (!ipv6) {
          Mem.putU16Be(ip + Ipv4.TTL, 64 << 8 | IpProtocol.UDP);
          Ipv4.setChecksum(ip, header);
        }
        Mem.putLongBe(
            ip + header,
            (10_000L + (flows != 0 ? flow % flows : flow)) << 48 | 9L << 32 | udpBytes << 16);
        Mem.putU16(
            ip + header + 6,
            Checksum.fold(Checksum.pseudoHeader(ip, ipv6, IpProtocol.UDP, udpBytes)));
        Checksum.finish(ip + header, udpBytes, 6);
        long sent = socket.send(frame, Ethernet.HEADER + header + udpBytes, 0);
        // A full ring or send buffer loses the frame, as a card would. Cases count what arrives.
        Errno.check(sent == -Errno.ENOBUFS || sent == -Errno.EAGAIN ? 0 : sent, "send a frame");
      }
    }
  }

  /** Gives the folders in /proc of the interfaces' NAPI threads, which are now on this CPU. */
  private static List<Path> pin(List<String> devices, int cpu) throws IOException {
    List<Path> threads = new ArrayList<>();
    for (String device : devices) {
      for (String id : Child.run(List.of("pgrep", "^napi/" + device))) {
        Child.run(List.of("taskset", "-pc", Integer.toString(cpu), id));
        threads.add(Path.of("/proc", id));
      }
    }
    return threads;
  }

  private static long runtimeNs(List<Path> threads) throws IOException {
    long sum = 0;
    for (Path thread : threads) {
      sum += Long.parseLong(Files.readString(thread.resolve("schedstat")).split(" ", 2)[0]);
    }
    return sum;
  }

  private static Address address(Family family, int side, int hop) {
    return family == Family.IPV4
        ? Address.ipv4(198 << 24 | 19 << 16 | side << 8 | (hop + 1))
        : Address.ipv6(0x2001_0002_0000_0100L | side, hop + 1L);
  }

  private static List<String> names(String role) {
    String stem =
        role
            + Long.toString(ProcessHandle.current().pid(), 36)
            + "x"
            + Integer.toString(SERIAL.incrementAndGet() % 1296, 36);
    return List.of(stem + "w", stem + "e");
  }

  private static IntStream hops() {
    return IntStream.range(0, Routes.NEXT_HOPS);
  }

  private static String wireBits(long mac) {
    return Long.toString(new MacAddress(mac).wireBits());
  }
}
