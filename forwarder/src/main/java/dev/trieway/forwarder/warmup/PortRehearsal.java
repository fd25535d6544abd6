package dev.trieway.forwarder.warmup;

import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.DataplaneSettings;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.nexthop.Action;
import dev.trieway.forwarder.nexthop.Path;
import dev.trieway.forwarder.observe.Counters;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.memif.MemifPort;
import dev.trieway.forwarder.port.memory.MemoryPort;
import dev.trieway.forwarder.port.memory.MemoryPort.Frame;
import dev.trieway.forwarder.port.udp.UdpPort;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/**
 * A worker of its own with two real ports that are wired to each other, so that a worker's cycle
 * and a driver get compiled. A packet goes round until its TTL ends, and never leaves the machine.
 */
final class PortRehearsal implements AutoCloseable {
  /** The batches that each port carries in one {@link #runLaps}, on a cautious count. */
  static final int BATCHES_PER_CALL = 24;

  private static final int FRAMES = 509;
  private static final PortSettings SETTINGS = PortSettings.DEFAULTS.withMac(Rehearsal.MAC);
  private static final long PAUSE_NS = TimeUnit.MILLISECONDS.toNanos(3);
  private static final Duration CONNECT_TIME = Duration.ofSeconds(5);

  private final SplittableRandom random = new SplittableRandom(1);
  private final Dataplane dataplane = Dataplane.start(DataplaneSettings.DEFAULTS);
  private final Ipv4Fib ipv4 = Ipv4Fib.create();
  private final Ipv6Fib ipv6 = Ipv6Fib.create();
  private final MemoryPort entry = new MemoryPort(LinkType.ETHERNET);
  private List<Frame> frames = List.of();
  private int round;

  /** Adds the two ports, and returns the names of those that lead to the other. */
  @FunctionalInterface
  interface Wiring {
    List<String> connect(PortRehearsal rehearsal) throws IOException;
  }

  PortRehearsal(Wiring wiring) throws IOException {
    try {
      add("entry", entry);
      int[] ids = wiring.connect(this).stream().mapToInt(this::routeThrough).toArray();
      SampleRoutes routes = new SampleRoutes(random, ipv4, ipv6, ids);
      dataplane.setTable(PortSettings.MAIN_TABLE, ipv4, ipv6);
      awaitCarriers();
      frames = new SampleFrames(random, routes).make(FRAMES, LinkType.ETHERNET, false);
    } catch (IOException | RuntimeException e) {
      close();
      throw e;
    }
  }

  List<String> memif() throws IOException {
    String socket = "@trieway-warm-up-" + ProcessHandle.current().pid() + "-" + System.nanoTime();
    add("server", new MemifPort(socket, 0, true, _ -> {}));
    add("client", new MemifPort(socket, 0, false, _ -> {}));
    return List.of("client", "server");
  }

  /** The receiver's peer has the port number 0, to which Linux sends nothing. */
  List<String> udp() throws IOException {
    InetSocketAddress anyPort = new InetSocketAddress(InetAddress.getLoopbackAddress(), 0);
    UdpPort receiver = new UdpPort(anyPort, anyPort);
    add("receiver", receiver);
    add("sender", new UdpPort(anyPort, receiver.localAddress()));
    return List.of("sender");
  }

  /** Sends some packets round, and gives the worker time to be done and fall asleep. */
  void runLaps() {
    int count = round++ % 16 == 0 ? PacketBatch.CAPACITY + 8 : 1 + random.nextInt(4);
    List<Frame> some = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      // Equal lengths in a row are what a udp port sends as one.
      some.add(i > 0 && random.nextBoolean() ? some.getLast() : frames.get(random.nextInt(FRAMES)));
    }
    entry.inject(0, some);
    LockSupport.parkNanos(PAUSE_NS);
  }

  Counters counters() {
    return dataplane.counters();
  }

  /** A memif port reads nothing until its carrier's event has been taken. */
  private void awaitCarriers() throws IOException {
    for (long leftNs = CONNECT_TIME.toNanos();
        !dataplane.ports().stream().allMatch(Port::isUp);
        leftNs -= PAUSE_NS) {
      if (leftNs <= 0) {
        throw new IOException("the ports did not find each other");
      }
      LockSupport.parkNanos(PAUSE_NS);
    }
    dataplane.pollEvents(_ -> {});
  }

  private void add(String name, PortDriver driver) throws IOException {
    dataplane.addPort(name, SETTINGS, driver);
  }

  private int routeThrough(String port) {
    dataplane.nextHops().setNeighbor(port, Rehearsal.GATEWAY, Rehearsal.MAC);
    return dataplane.nextHops().add(Action.forward(Path.via(port, Rehearsal.GATEWAY)));
  }

  @Override
  public void close() {
    dataplane.close();
    ipv4.close();
    ipv6.close();
  }
}
