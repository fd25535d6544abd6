package dev.trieway.bench.kernel;

import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.router.RouterConfig;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.router.Testbed;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.ExternalPrograms;
import dev.trieway.bench.run.Placement;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Sleep;
import dev.trieway.bench.table.RouteArray;
import dev.trieway.control.metrics.Stats;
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
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Makes the two hosts of a {@link Testbed} send the same frames back and forth through its router,
 * since no socket sends fast enough to load XDP. NAPI threads do all the receiving: the router's on
 * one CPU, the hosts' on another. Host n owns 198.19.n.1 to 64 and 2001:2:0:10n::1 to 64, which are
 * all the addresses in the frames.
 */
final class FrameLoop {
  interface Meanwhile {
    void run() throws IOException;
  }

  /** The frames in circulation. They must all fit one of veth's rings, which has 256 slots. */
  static final int FRAMES = 240;

  static final RouterConfig.Spread SPREAD = new RouterConfig.Spread(0, 2);

  private static final Duration RAMP = Duration.ofMillis(50);
  private static final Duration STALL = Duration.ofSeconds(10);
  private static final long BETWEEN_BURSTS_NS = 200_000;

  /**
   * The number of UDP flows, or 0 for plain circulation. With flows, host 0 sends IPv4 from one
   * address and varies the ports, and host 1 answers.
   */
  int flows;

  final Testbed testbed;
  private final List<String> hostDevices = new ArrayList<>();
  private final List<XdpPeer> hosts = new ArrayList<>();
  private final Placement placement = Placement.find();
  private final BenchSession session;
  private final Socket injector;

  FrameLoop(BenchSession session, Scope scope) throws IOException {
    ExternalPrograms.require("ethtool", "ethtool");
    this.session = session;
    testbed = new Testbed(scope);
    prepareLink(Testbed.WEST, scope);
    prepareLink(Testbed.EAST, scope);
    injector =
        scope.own(testbed.host(Testbed.WEST).call(() -> openInjector(hostDevices.getFirst())));
  }

  private void prepareLink(int link, Scope scope) throws IOException {
    Namespace host = testbed.host(link);
    String device = testbed.hostDevice(link);
    String port = testbed.port(link);
    hostDevices.add(device);
    Testbed.ip(
        host,
        Addresses.perHop((family, hop) -> "address add " + address(family, link, hop) + " dev lo"));
    testbed.addNeighbors(link, _ -> Addresses.gatewayMac(link));
    // With GRO on, Linux's own forwarding runs in NAPI threads too.
    testbed.router().run("ethtool", "-K", port, "gro", "on");
    String hostMac = XdpPeer.argument(Addresses.gatewayMac(link));
    String routerMac = XdpPeer.argument(Addresses.ROUTER_MAC);
    hosts.add(XdpPeer.start(session, scope, host, "bounce", device, hostMac, routerMac));
    testbed.router().run("sh", "-c", "echo 1 > /sys/class/net/" + port + "/threaded");
    host.run("sh", "-c", "echo 1 > /sys/class/net/" + device + "/threaded");
  }

  private static Socket openInjector(String device) throws IOException {
    Socket socket = Socket.open(Socket.AF_PACKET, Socket.SOCK_RAW, 0);
    socket.bind(SocketAddress.packet(NetworkDevice.find(device).index(), 0));
    return socket;
  }

  /** A route to each of the hosts' addresses, by a gateway of its own. */
  static Stream<String> routes() {
    return Addresses.perHop((family, hop) ->
            Stream.of(Testbed.WEST, Testbed.EAST)
                .map(link ->
                    Prefix.host(address(family, link, hop))
                        + " via "
                        + Addresses.gateway(family, link, hop)))
        .flatMap(both -> both);
  }

  /** Adds the full table and {@link #routes} to a router's config. */
  static RouterConfig withFullTable(RouterConfig config, BenchSession session) throws IOException {
    routes().forEach(config.table(session, SPREAD)::route);
    return config;
  }

  /** Adds the same routes to Linux's table. */
  void loadLinuxTable() throws IOException {
    session.pace().progress().detail("loading Linux's tables");
    testbed.addRoutes(Stream.concat(routes(), SPREAD.routes(session.tables())));
  }

  /** Returns a loop in which Linux forwards, with the full table. */
  static FrameLoop throughLinux(BenchSession session, Scope scope) throws IOException {
    FrameLoop loop = new FrameLoop(session, scope);
    loop.testbed.enableLinuxForwarding();
    loop.loadLinuxTable();
    return loop;
  }

  /**
   * Starts a router with xdp ports, whose threads share the CPU with its forwarding.
   *
   * @param release another release's {@code trieway} command, or null for this one
   * @param rules the filter of each port
   */
  RunningRouter start(@Nullable Path release, RouterConfig config, List<String> rules, Scope scope)
      throws IOException {
    testbed.ports().forEach(port -> config.port(port, "xdp").filter(rules));
    return RunningRouter.start(release, testbed.onOneCpu(), config, scope).awaitIdle();
  }

  /** A turn fails unless the router's counters show that the kernel path did the work. */
  Contender inKernel(String name, RunningRouter router, Family family) {
    return new Contender(
        name,
        () -> {
          Stats before = router.stats();
          double[] turn = circulate(family, true);
          Stats after = router.stats();
          double share = kernelShare(before, after);
          if (share < 0.99) {
            throw new IOException(
                "%s took only %.1f%% of the packets in the kernel, and left %s: %s"
                    .formatted(
                        name, 100 * share, after.leftToLinux(), router.command("port", "show")));
          }
          return turn;
        });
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

  /** The same, until an action returns. Throws if a frame is lost or duplicated. */
  double[] circulate(Family family, boolean routed, Meanwhile meanwhile) throws IOException {
    List<Path> routerThreads = pin(testbed.ports(), placement.forwarder());
    List<Path> hostThreads = pin(hostDevices, placement.generator());
    long[] start = setHosts(true, routed);
    inject(injector, family, 0);
    Sleep.through(RAMP);
    long routerNs = -runtimeNs(routerThreads);
    long hostNs = -runtimeNs(hostThreads);
    long before = setHosts(true, routed)[0];
    long timeNs = -System.nanoTime();
    meanwhile.run();
    long frames = 0;
    // On a busy machine a short turn can pass before the NAPI threads have run at all.
    for (Deadline limit = Deadline.after(STALL); frames == 0 && !limit.hasPassed(); ) {
      frames = setHosts(true, routed)[0] - before;
    }
    timeNs += System.nanoTime();
    routerNs += runtimeNs(routerThreads);
    hostNs += runtimeNs(hostThreads);
    long[] end = drain(routed, start[2] + FRAMES);
    if (end[1] != start[1] || frames == 0 || end[2] - start[2] != FRAMES) {
      throw new IOException(
          "of %d frames in circulation %d were left at the end, and %,d arrivals were wrong"
              .formatted(FRAMES, end[2] - start[2], end[1] - start[1]));
    }
    return new double[] {1e3 * frames / timeNs, 100.0 * routerNs / timeNs, 100.0 * hostNs / timeNs};
  }

  /** Takes the frames out of circulation, waits a little for duplicates, and returns the counts. */
  private long[] drain(boolean routed, long expected) throws IOException {
    Deadline limit = Deadline.after(STALL);
    boolean allOut;
    do {
      allOut = setHosts(false, routed)[2] >= expected;
      Sleep.through(allOut ? RAMP : Duration.ofMillis(1));
    } while (!allOut && !limit.hasPassed());
    return setHosts(false, routed);
  }

  /** The share of the packets between two readings that took the kernel path, or 0 if none came. */
  static double kernelShare(Stats before, Stats after) {
    long taken =
        after.paths().getOrDefault("kernel", 0L) - before.paths().getOrDefault("kernel", 0L);
    return (double) taken / Math.max(1, after.received() - before.received());
  }

  /** {@return the addresses of host 0} */
  static List<Prefix> westAddresses() {
    return IntStream.range(0, RouteArray.NEXT_HOPS)
        .mapToObj(hop -> Prefix.host(address(Family.IPV4, 0, hop)))
        .toList();
  }

  /**
   * Has host 0 send bursts of IPv4 for a turn, to a router that drops them. The frames are sent to
   * the host, whose XDP program returns them, so they reach the router as from a NIC. The router's
   * NAPI thread runs only when its CPU is otherwise idle, so it finds each burst whole.
   *
   * @return the nanoseconds of CPU time that the router's thread took
   */
  long flood() throws IOException {
    List<Path> threads = pin(testbed.ports().subList(0, 1), placement.forwarder());
    for (Path thread : threads) {
      ExternalPrograms.run(
          List.of("chrt", "--idle", "--pid", "0", thread.getFileName().toString()));
    }
    pin(hostDevices, placement.forwarder());
    setHosts(true, false);
    long beforeNs = runtimeNs(threads);
    testbed
        .router()
        .call(() -> {
          Cpus.pin(placement.forwarder());
          try (Socket socket = openInjector(testbed.port(Testbed.WEST))) {
            for (Deadline turn = Deadline.after(session.pace().turn()); !turn.hasPassed(); ) {
              inject(socket, Family.IPV4, 1);
              LockSupport.parkNanos(BETWEEN_BURSTS_NS);
            }
          }
          return true;
        });
    Sleep.through(RAMP);
    setHosts(false, false);
    return runtimeNs(threads) - beforeNs;
  }

  /**
   * Tells the hosts whether to return frames, and whether to expect them routed. Returns their
   * total counts of frames received, wrong frames, and frames taken out of circulation.
   */
  private long[] setHosts(boolean on, boolean routed) throws IOException {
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

  /**
   * Sends {@link #FRAMES} UDP frames of 64 bytes, check sequence included. IPv6's headers need 66.
   */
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
            address(family, from, flows != 0 ? 0 : flow * 7 % RouteArray.NEXT_HOPS).toBytes());
        Mem.putBytes(
            ip + (ipv6 ? Ipv6.DESTINATION : Ipv4.DESTINATION),
            address(family, 1 - from, flows != 0 ? 0 : flow % RouteArray.NEXT_HOPS).toBytes());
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
        // A full ring or send buffer loses the frame, as a NIC would. Cases count what arrives.
        Errno.check(sent == -Errno.ENOBUFS || sent == -Errno.EAGAIN ? 0 : sent, "send a frame");
      }
    }
  }

  /** Pins the interfaces' NAPI threads to a CPU, and returns their folders in /proc. */
  private static List<Path> pin(List<String> devices, int cpu) throws IOException {
    List<Path> threads = new ArrayList<>();
    for (String device : devices) {
      for (String id : ExternalPrograms.run(List.of("pgrep", "^napi/" + device))) {
        ExternalPrograms.run(List.of("taskset", "-pc", Integer.toString(cpu), id));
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
}
