package dev.trieway.control.host;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.control.base.Log;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.Clearance;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.port.PortSettings.ReversePath;
import dev.trieway.forwarder.port.xdp.XdpPort;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The thread that tells each {@code xdp} port what the host allows its kernel path, and logs every
 * change. It wakes on the kernel's news, and beside Linux also looks for what Linux does not
 * announce.
 */
final class Clearances implements AutoCloseable {
  private static final Duration IDLE_TURN = Duration.ofSeconds(1);

  private final Dataplane dataplane;
  private final Lease lease;
  private final Senders senders = new Senders();
  private final @Nullable Obstacles obstacles;
  private final List<NetlinkSocket> news = new ArrayList<>();
  private final Map<String, String> logged = new HashMap<>();
  private Config config;
  private List<Obstacle> announced = List.of();
  private List<Obstacle> lastFound = List.of();
  private List<NetworkDevice> devices = List.of();
  private int inTurn;
  private boolean stale = true;
  private boolean closed;

  Clearances(Config config, Dataplane dataplane, Lease lease) throws IOException {
    this.config = config;
    this.dataplane = dataplane;
    this.lease = lease;
    try {
      obstacles = config.forwarding().besideLinux() ? new Obstacles() : null;
    } catch (IOException e) {
      senders.close();
      throw e;
    }
    news.add(senders.news());
    news.addAll(obstacles == null ? List.of() : obstacles.news());
    Thread.ofPlatform().daemon().name("trieway-clearances").start(this::run);
  }

  /** Looks at the config's ports now. Call it whenever one has been opened. */
  synchronized void follow(Config next) {
    config = next;
    stale = true;
    turn();
  }

  @Override
  public synchronized void close() {
    closed = true;
  }

  private void run() {
    try (senders;
        obstacles) {
      while (turn()) {
        NetlinkSocket.awaitNews(news, obstacles == null ? IDLE_TURN : Lease.RENEWAL);
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** {@return whether to go on} If the host cannot be read, nothing is allowed. */
  private synchronized boolean turn() {
    if (closed) {
      return false;
    }
    long startNs = System.nanoTime();
    List<PortConfig> ports =
        config.ports().stream()
            .filter(port -> obstacles != null || port.type() instanceof PortType.Xdp)
            .toList();
    try {
      for (NetlinkSocket socket : news) {
        stale |= socket.discardNews();
      }
      survey(ports);
      lease.vouch(Lease.Part.OBSTACLES, startNs);
    } catch (IOException e) {
      stale = true;
      ports.forEach(port -> apply(port, Clearance.none(String.valueOf(e.getMessage()))));
    }
    return true;
  }

  /**
   * A port's settings take half a millisecond to read, and Linux announces all but its IPv6 MTU and
   * {@code disable_ipv6}. So without news only one port is read, each in its turn.
   */
  private void survey(List<PortConfig> ports) throws IOException {
    boolean changed = stale;
    if (stale) {
      senders.refresh();
      announced = obstacles == null ? List.of() : obstacles.announced(config);
      devices = ports.stream().flatMap(port -> find(port).stream()).toList();
      stale = false;
    }
    List<Obstacle> found = new ArrayList<>(announced);
    found.addAll(obstacles == null ? List.of() : Obstacles.unannounced(devices));
    found.removeIf(obstacle -> !obstacle.standsAside(config.forwarding().bypassFirewall()));
    changed |= obstacles == null || !found.equals(lastFound);
    lastFound = found;
    inTurn = inTurn + 1 < ports.size() ? inTurn + 1 : 0;
    for (PortConfig port : changed || ports.isEmpty() ? ports : List.of(ports.get(inTurn))) {
      Optional<NetworkDevice> device = find(port);
      apply(
          port,
          device.isPresent()
              ? clearance(port, device.get(), found)
              : Clearance.none("it has no interface"));
    }
  }

  private static Optional<NetworkDevice> find(PortConfig port) {
    try {
      return Optional.of(NetworkDevice.find(requireNonNull(port.linuxInterface())));
    } catch (IOException absent) {
      return Optional.empty();
    }
  }

  private Clearance clearance(PortConfig port, NetworkDevice device, List<Obstacle> found)
      throws IOException {
    if (port.type() instanceof PortType.Xdp xdp && !xdp.inKernel()) {
      return Clearance.none("in_kernel is false");
    }
    if (obstacles == null) {
      return new Clearance(null, null, senders.lack(device), Integer.MAX_VALUE);
    }
    String trunk =
        port.type() instanceof PortType.Vlan vlan
            ? requireNonNull(config.port(vlan.parent()).orElseThrow().linuxInterface())
            : device.name();
    for (Obstacle obstacle : found) {
      if (obstacle.concerns(device.name()) || obstacle.concerns(trunk)) {
        return Clearance.none(obstacle.reason());
      }
    }
    LinuxForwarding linux = new LinuxForwarding(device.name());
    Port open = dataplane.port(port.name());
    ReversePath check = linux.reversePath();
    if (open != null && open.settings().reversePath() != check) {
      open.update(settings -> settings.withReversePath(check));
    }
    return new Clearance(
        linux.lack(Family.IPV4),
        linux.lack(Family.IPV6),
        senders.lack(NetworkDevice.find(trunk)),
        linux.ipv6Mtu());
  }

  private void apply(PortConfig own, Clearance clearance) {
    Port port = dataplane.port(own.name());
    // A reload may have given the port another type already.
    if (port != null && port.driver().hook() != null) {
      port.clear(clearance);
      String state = String.join("; ", port.kernelUse().reasons());
      state = state.isEmpty() ? "forwarding in the kernel" : state;
      String why = port.driver() instanceof XdpPort xdp ? xdp.whyNoSockets() : null;
      if (why != null) {
        state +=
            state.contains(why)
                ? "; it works as a packet port"
                : "; the rest comes through a packet socket, as " + why;
      }
      if (!state.equals(logged.put(own.name(), state))) {
        Log.info("port " + own.name() + ": " + state);
      }
    }
  }
}
