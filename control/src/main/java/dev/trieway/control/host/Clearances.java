package dev.trieway.control.host;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.control.base.Log;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.Clearance;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.port.PortSettings.ReversePath;
import dev.trieway.forwarder.port.XdpHook;
import dev.trieway.forwarder.port.xdp.XdpDriver;
import dev.trieway.forwarder.port.xdp.XdpPort;
import dev.trieway.forwarder.port.xdp.XdpWay;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.agrona.CloseHelper;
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
  private final NetlinkSocket kernel = NetlinkSocket.forRequests();
  private final NetlinkSocket linkNews = NetlinkSocket.forNews(NetlinkSocket.Group.LINKS);
  private final NetlinkSocket senderNews = Senders.openNews();
  private final @Nullable Obstacles obstacles;
  private final List<NetlinkSocket> news = new ArrayList<>();
  private final Map<String, String> logged = new HashMap<>();

  /** By port: why it must not forward, as of the last news. */
  private final Map<String, String> unfit = new HashMap<>();

  private Senders senders = new Senders(new HostTables(), null, Set.of());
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
      CloseHelper.closeAll(kernel, linkNews, senderNews);
      throw e;
    }
    news.addAll(List.of(linkNews, senderNews));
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
    try (kernel;
        linkNews;
        senderNews;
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
      HostTables tables = HostTables.read(kernel);
      senders = Senders.read(tables);
      announced = obstacles == null ? List.of() : obstacles.announced(config, tables);
      followWays(ports, tables);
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

  /** Tells each driver what suits its interface, and keeps the tags in the frames of its cards. */
  private void followWays(List<PortConfig> ports, HostTables tables) throws IOException {
    XdpWays ways = new XdpWays(tables, senders);
    unfit.clear();
    for (PortConfig port : ports) {
      LinkMessage link = tables.link(requireNonNull(port.linuxInterface()));
      Port open = dataplane.port(port.name());
      if (link != null
          && open != null
          && open.parent() == null
          && open.driver() instanceof XdpDriver driver) {
        XdpWay way = ways.toForward(link);
        driver.follow(ways.forPort(port, config, link, way));
        XdpHook hook = driver.hook();
        if (!way.program()) {
          unfit.put(port.name(), way.why());
        } else if (hook != null && hook.isNative()) {
          keepTags(port, link, Stacks.cardsOf(link, tables));
        }
      }
    }
  }

  /** Somebody may have turned an offload on again, or given a bond a new member. */
  private void keepTags(PortConfig port, LinkMessage link, List<LinkMessage> cards)
      throws IOException {
    if (VlanOffloads.stripping(cards) != null) {
      VlanOffloads.turnOff(link.index(), cards);
      String card = VlanOffloads.stripping(cards);
      if (card != null) {
        unfit.put(port.name(), card + " hides VLAN tags from XDP, and rxvlan stays on");
      }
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
    PortConfig root =
        port.type() instanceof PortType.Vlan vlan ? config.port(vlan.parent()).orElseThrow() : port;
    String trunk = requireNonNull(root.linuxInterface());
    LinkMessage link = senders.tables().link(trunk);
    if (link == null || unfit.containsKey(root.name())) {
      return Clearance.none(unfit.getOrDefault(root.name(), "it has no interface"));
    }
    if (obstacles == null) {
      return new Clearance(null, null, senders.lack(link), Integer.MAX_VALUE, senders.limits(link));
    }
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
        senders.lack(link),
        linux.ipv6Mtu(),
        senders.limits(link));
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
