package dev.trieway.control.host.xdp;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.control.base.Log;
import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.host.interfaces.LinuxForwarding;
import dev.trieway.control.host.interfaces.StackedDevices;
import dev.trieway.control.host.interfaces.Watcher;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.NotificationSocket;
import dev.trieway.control.netlink.NotificationSocket.Group;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.XdpEligibility;
import dev.trieway.forwarder.port.PortSettings.ReversePath;
import dev.trieway.forwarder.port.XdpHook;
import dev.trieway.forwarder.port.xdp.XdpDriver;
import dev.trieway.forwarder.port.xdp.XdpPort;
import dev.trieway.forwarder.port.xdp.XdpSupport;
import dev.trieway.forwarder.table.PortTable;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * The thread that tells each {@code xdp} port what the host allows its kernel path, and logs every
 * change. It wakes on the kernel's news, and beside Linux also looks for what Linux does not
 * announce.
 */
public final class EligibilityWatcher extends Watcher {
  private static final Duration IDLE_TURN = Duration.ofSeconds(1);

  /** The most ports without traffic whose tcx programs are looked for in one turn. */
  private static final int IDLE_PORTS_A_TURN = 16;

  private final Dataplane dataplane;
  private final Lease lease;
  private final NetlinkSocket kernel = NetlinkSocket.forRequests();
  private final NotificationSocket linkNews;
  private final NotificationSocket senderNews = RedirectTargets.openNews();
  private final NotificationFilter news = new NotificationFilter();
  private final boolean besideLinux;
  private final Map<String, String> logged = new HashMap<>();

  /** By port: why it must not forward, as of the last news. */
  private final Map<String, String> unfit = new HashMap<>();

  private RedirectTargets senders =
      new RedirectTargets(new InterfaceTable(), null, Set.of(), Set.of());

  /**
   * Beside Linux, by port: what Linux does to its packets, as of the last news and of the last
   * look.
   */
  private final Map<String, BesideLinuxCheck.Limits> announced = new HashMap<>();

  private final Map<String, BesideLinuxCheck.Limits> found = new HashMap<>();
  private final Map<String, Long> packets = new HashMap<>();
  private int inTurn;
  private long turns;

  public EligibilityWatcher(Config config, Dataplane dataplane, Lease lease) throws IOException {
    super(config);
    this.dataplane = dataplane;
    this.lease = lease;
    besideLinux = config.forwarding().besideLinux();
    linkNews =
        besideLinux
            ? NotificationSocket.open(
                Group.LINKS,
                Group.TC,
                Group.IPV4_ADDRESSES,
                Group.IPV4_SETTINGS,
                Group.IPV6_SETTINGS)
            : NotificationSocket.open(Group.LINKS);
    start("trieway-ports", besideLinux ? Lease.RENEWAL : IDLE_TURN);
  }

  @Override
  protected List<NotificationSocket> newsSockets() {
    return List.of(linkNews, senderNews);
  }

  @Override
  protected void release() {
    CloseHelper.closeAll(kernel, linkNews, senderNews);
  }

  /** If the host cannot be read, nothing is allowed. */
  @Override
  protected void turn() {
    List<PortConfig> ports =
        config.ports().stream()
            .filter(port -> besideLinux || port.type() instanceof PortType.Xdp)
            .toList();
    try {
      stale |= news.read(linkNews, () -> lease.revoke(Lease.Part.PORTS));
      stale |= senderNews.discard();
      long asOfNs = System.nanoTime();
      if (!stale || mayRead()) {
        survey(ports);
        lease.vouch(Lease.Part.PORTS, asOfNs);
      }
    } catch (IOException e) {
      stale = true;
      ports.forEach(port -> apply(port, XdpEligibility.none(String.valueOf(e.getMessage()))));
    }
  }

  /**
   * A port's settings take half a millisecond to read, and Linux announces all but its IPv6 MTU,
   * {@code disable_ipv6} and {@code ip_forward_use_pmtu}. So without news only one port is read,
   * each in its turn.
   */
  private void survey(List<PortConfig> ports) throws IOException {
    boolean changed = stale;
    if (stale) {
      long startNs = System.nanoTime();
      InterfaceTable tables = InterfaceTable.read(kernel);
      readSince(startNs);
      senders = RedirectTargets.read(tables);
      news.follow(ports, tables);
      announced.clear();
      BesideLinuxCheck fitness = besideLinux ? new BesideLinuxCheck(config, tables, kernel) : null;
      for (PortConfig port : ports) {
        LinkMessage link = linkOf(port);
        if (fitness != null && link != null) {
          announced.put(port.name(), fitness.of(port, link));
        }
      }
      followWays(ports, tables);
      stale = false;
    }
    turns++;
    inTurn = inTurn + 1 < ports.size() ? inTurn + 1 : 0;
    for (int i = 0; i < ports.size(); i++) {
      PortConfig port = ports.get(i);
      boolean isDue = changed || i == inTurn;
      if (isDue
          || (besideLinux
              && (hasTraffic(port)
                  || i / IDLE_PORTS_A_TURN
                      == turns % Math.ceilDiv(ports.size(), IDLE_PORTS_A_TURN)))) {
        BesideLinuxCheck.Limits limits = limits(port);
        if (!limits.equals(found.put(port.name(), limits)) || isDue) {
          apply(port, clearance(port, limits));
        }
      }
    }
  }

  private boolean hasTraffic(PortConfig port) {
    PortTable table = dataplane.nextHops().ports();
    int number = table.number(port.name());
    Long count =
        table.count(number, PortTable.RX_PACKETS) + table.count(number, PortTable.TX_PACKETS);
    return !count.equals(packets.put(port.name(), count));
  }

  private BesideLinuxCheck.Limits limits(PortConfig port) {
    BesideLinuxCheck.Limits limits =
        announced.getOrDefault(port.name(), BesideLinuxCheck.Limits.NONE);
    LinkMessage link = linkOf(port);
    if (link == null || !besideLinux || config.forwarding().bypassFirewall()) {
      return limits;
    }
    return StackedDevices.passedBy(link, senders.tables()).stream()
        .map(BesideLinuxCheck::unannounced)
        .reduce(limits, BesideLinuxCheck.Limits::and);
  }

  private @Nullable LinkMessage linkOf(PortConfig port) {
    return senders.tables().link(requireNonNull(port.linuxInterface()));
  }

  /** Tells each driver what suits its interface, and keeps the tags in the frames of its cards. */
  private void followWays(List<PortConfig> ports, InterfaceTable tables) throws IOException {
    XdpSupportCheck ways = new XdpSupportCheck(senders);
    unfit.clear();
    for (PortConfig port : ports) {
      LinkMessage link = tables.link(requireNonNull(port.linuxInterface()));
      Port open = dataplane.port(port.name());
      if (link != null
          && open != null
          && open.parent() == null
          && open.driver() instanceof XdpDriver driver) {
        XdpSupport way = ways.toForward(link);
        driver.setWantedSupport(ways.forPort(port, config, link, way));
        XdpHook hook = driver.hook();
        if (!way.program()) {
          unfit.put(port.name(), way.why());
        } else if (hook != null && hook.isNative()) {
          keepTags(port, link, StackedDevices.cardsOf(link, tables));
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

  private XdpEligibility clearance(PortConfig port, BesideLinuxCheck.Limits limits)
      throws IOException {
    if (port.type() instanceof PortType.Xdp xdp && !xdp.inKernel()) {
      return XdpEligibility.none("in_kernel is false");
    }
    PortConfig root =
        port.type() instanceof PortType.Vlan vlan ? config.port(vlan.parent()).orElseThrow() : port;
    LinkMessage own = linkOf(port);
    LinkMessage link = linkOf(root);
    if (own == null || link == null || unfit.containsKey(root.name())) {
      return XdpEligibility.none(unfit.getOrDefault(root.name(), "it has no interface"));
    }
    if (!besideLinux) {
      return new XdpEligibility(
          null, null, senders.lack(link), Integer.MAX_VALUE, senders.limits(link));
    }
    LinuxForwarding linux = new LinuxForwarding(own.name());
    Port open = dataplane.port(port.name());
    ReversePath check = sourceCheck(linux, own);
    if (open != null && open.settings().reversePath() != check) {
      open.update(settings -> settings.withReversePath(check));
    }
    return new XdpEligibility(
        limits.input() != null ? limits.input() : linux.lack(Family.IPV4),
        limits.input() != null ? limits.input() : linux.lack(Family.IPV6),
        limits.output() != null ? limits.output() : senders.lack(link),
        linux.ipv6Mtu(),
        senders.limits(link));
  }

  /**
   * A VRF keeps its own addresses in its table, and as sources they are martians. The loose check
   * leaves those to Linux.
   */
  private ReversePath sourceCheck(LinuxForwarding linux, LinkMessage link) {
    ReversePath check = linux.reversePath(link, senders.tables());
    boolean inVrf = senders.tables().vrfOf(link) != null;
    return inVrf && check == ReversePath.OFF ? ReversePath.LOOSE : check;
  }

  private void apply(PortConfig own, XdpEligibility clearance) {
    Port port = dataplane.port(own.name());
    // A reload may have given the port another type already.
    if (port != null && port.driver().hook() != null) {
      port.setEligibility(clearance);
      String state = String.join("; ", port.effectiveEligibility().reasons());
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
