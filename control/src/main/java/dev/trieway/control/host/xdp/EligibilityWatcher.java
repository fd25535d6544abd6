package dev.trieway.control.host.xdp;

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

/**
 * The thread that decides what each {@code xdp} port may forward in the kernel, and logs every
 * change. It wakes on notifications. With {@code beside_linux} it also polls the state that has
 * none.
 */
public final class EligibilityWatcher extends Watcher {
  private static final Duration IDLE_PERIOD = Duration.ofSeconds(1);

  /** The most idle ports that are polled for tcx programs in one round. */
  private static final int IDLE_PORTS_PER_ROUND = 16;

  private final Dataplane dataplane;
  private final Lease lease;
  private final NetlinkSocket kernel = NetlinkSocket.forRequests();
  private final NotificationSocket linkNotifications;
  private final NotificationSocket xdpNotifications = RedirectTargets.openNotifications();
  private final NotificationFilter linkFilter = new NotificationFilter();
  private final boolean besideLinux;
  private final Map<String, String> logged = new HashMap<>();

  /** By port, why it cannot run a forwarding program, as of the last notification. */
  private final Map<String, String> whyNoProgram = new HashMap<>();

  private RedirectTargets targets =
      new RedirectTargets(new InterfaceTable(), null, Set.of(), Set.of());

  /**
   * With {@code beside_linux}, each port's limits as of the last notification. {@code lastLimits}
   * adds those of the last poll.
   */
  private final Map<String, BesideLinuxCheck.Limits> notifiedLimits = new HashMap<>();

  private final Map<String, BesideLinuxCheck.Limits> lastLimits = new HashMap<>();
  private final Map<String, Long> packets = new HashMap<>();
  private int nextPort;
  private long rounds;

  public EligibilityWatcher(Config config, Dataplane dataplane, Lease lease) throws IOException {
    super(config);
    this.dataplane = dataplane;
    this.lease = lease;
    besideLinux = config.forwarding().besideLinux();
    linkNotifications =
        besideLinux
            ? NotificationSocket.open(
                Group.LINKS,
                Group.TC,
                Group.IPV4_ADDRESSES,
                Group.IPV4_SETTINGS,
                Group.IPV6_SETTINGS)
            : NotificationSocket.open(Group.LINKS);
    start("trieway-ports", besideLinux ? Lease.RENEWAL : IDLE_PERIOD);
  }

  @Override
  protected List<NotificationSocket> notificationSockets() {
    return List.of(linkNotifications, xdpNotifications);
  }

  @Override
  protected void release() {
    CloseHelper.closeAll(kernel, linkNotifications, xdpNotifications);
  }

  /** If Linux's state cannot be read, no port may forward in the kernel. */
  @Override
  protected void update() {
    List<PortConfig> ports =
        config.ports().stream()
            .filter(port -> besideLinux || port.type() instanceof PortType.Xdp)
            .toList();
    try {
      stale |= linkFilter.read(linkNotifications, () -> lease.revoke(Lease.Part.PORTS));
      stale |= xdpNotifications.discard();
      long asOfNs = System.nanoTime();
      if (!stale || mayRead()) {
        checkPorts(ports);
        lease.renew(Lease.Part.PORTS, asOfNs);
      }
    } catch (IOException e) {
      stale = true;
      ports.forEach(port -> apply(port, XdpEligibility.none(String.valueOf(e.getMessage()))));
    }
  }

  /**
   * A port's settings take half a millisecond to read, and all but its IPv6 MTU, {@code
   * disable_ipv6} and {@code ip_forward_use_pmtu} send notifications. So without a notification,
   * each round reads only one port.
   */
  private void checkPorts(List<PortConfig> ports) throws IOException {
    boolean changed = stale;
    if (stale) {
      long startNs = System.nanoTime();
      InterfaceTable interfaces = InterfaceTable.read(kernel);
      readFinished(startNs);
      targets = RedirectTargets.read(interfaces);
      linkFilter.follow(ports, interfaces);
      notifiedLimits.clear();
      BesideLinuxCheck besideLinuxCheck =
          besideLinux ? new BesideLinuxCheck(config, interfaces, kernel) : null;
      for (PortConfig port : ports) {
        LinkMessage link = targets.interfaces().linkOf(port);
        if (besideLinuxCheck != null && link != null) {
          notifiedLimits.put(port.name(), besideLinuxCheck.of(port, link));
        }
      }
      updateDrivers(ports, interfaces);
      stale = false;
    }
    rounds++;
    nextPort = nextPort + 1 < ports.size() ? nextPort + 1 : 0;
    for (int i = 0; i < ports.size(); i++) {
      PortConfig port = ports.get(i);
      boolean isDue = changed || i == nextPort;
      if (isDue
          || (besideLinux
              && (hasTraffic(port)
                  || i / IDLE_PORTS_PER_ROUND
                      == rounds % Math.ceilDiv(ports.size(), IDLE_PORTS_PER_ROUND)))) {
        BesideLinuxCheck.Limits limits = limits(port);
        if (!limits.equals(lastLimits.put(port.name(), limits)) || isDue) {
          apply(port, eligibility(port, limits));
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
        notifiedLimits.getOrDefault(port.name(), BesideLinuxCheck.Limits.NONE);
    LinkMessage link = targets.interfaces().linkOf(port);
    if (link == null || !besideLinux || config.forwarding().bypassFirewall()) {
      return limits;
    }
    return StackedDevices.traversedBy(link, targets.interfaces()).stream()
        .map(BesideLinuxCheck::tcxLimits)
        .reduce(limits, BesideLinuxCheck.Limits::and);
  }

  /**
   * Tells each driver how much of XDP its interface supports, and keeps VLAN offloads off on its
   * NICs.
   */
  private void updateDrivers(List<PortConfig> ports, InterfaceTable interfaces) throws IOException {
    XdpSupportCheck supportCheck = new XdpSupportCheck(targets);
    whyNoProgram.clear();
    for (PortConfig port : ports) {
      LinkMessage link = targets.interfaces().linkOf(port);
      Port open = dataplane.port(port.name());
      if (link != null
          && open != null
          && open.parent() == null
          && open.driver() instanceof XdpDriver driver) {
        XdpSupport support = supportCheck.forForwarding(link);
        driver.setWantedSupport(supportCheck.forPort(port, config, link, support));
        XdpHook hook = driver.hook();
        if (!support.program()) {
          whyNoProgram.put(port.name(), support.why());
        } else if (hook != null && hook.isNative()) {
          keepVlanTags(port, link, StackedDevices.nicsOf(link, interfaces));
        }
      }
    }
  }

  /** Somebody may have turned an offload on again, or given a bond a new member. */
  private void keepVlanTags(PortConfig port, LinkMessage link, List<LinkMessage> nics)
      throws IOException {
    if (VlanOffloads.nicThatStripsTags(nics) != null) {
      VlanOffloads.turnOff(link.index(), nics);
      String nic = VlanOffloads.nicThatStripsTags(nics);
      if (nic != null) {
        whyNoProgram.put(port.name(), nic + " hides VLAN tags from XDP, and rxvlan stays on");
      }
    }
  }

  private XdpEligibility eligibility(PortConfig port, BesideLinuxCheck.Limits limits)
      throws IOException {
    if (port.type() instanceof PortType.Xdp xdp && !xdp.inKernel()) {
      return XdpEligibility.none("in_kernel is false");
    }
    PortConfig root = config.rootOf(port);
    LinkMessage own = targets.interfaces().linkOf(port);
    LinkMessage link = targets.interfaces().linkOf(root);
    if (own == null || link == null || whyNoProgram.containsKey(root.name())) {
      return XdpEligibility.none(whyNoProgram.getOrDefault(root.name(), "it has no interface"));
    }
    if (!besideLinux) {
      return new XdpEligibility(
          null, null, targets.whyCannotSend(link), Integer.MAX_VALUE, targets.limits(link));
    }
    LinuxForwarding linux = new LinuxForwarding(own.name());
    Port open = dataplane.port(port.name());
    ReversePath check = sourceCheck(linux, own);
    if (open != null && open.settings().reversePath() != check) {
      open.update(settings -> settings.withReversePath(check));
    }
    return new XdpEligibility(
        limits.input() != null ? limits.input() : linux.whyNotForwarding(Family.IPV4),
        limits.input() != null ? limits.input() : linux.whyNotForwarding(Family.IPV6),
        limits.output() != null ? limits.output() : targets.whyCannotSend(link),
        linux.ipv6Mtu(),
        targets.limits(link));
  }

  /**
   * A VRF's local addresses are in its routing table, and as sources they are martians. So a port
   * in a VRF needs at least the loose check, which leaves such packets to Linux.
   */
  private ReversePath sourceCheck(LinuxForwarding linux, LinkMessage link) {
    ReversePath check = linux.reversePath(link, targets.interfaces());
    boolean inVrf = targets.interfaces().vrfOf(link) != null;
    return inVrf && check == ReversePath.OFF ? ReversePath.LOOSE : check;
  }

  private void apply(PortConfig own, XdpEligibility eligibility) {
    Port port = dataplane.port(own.name());
    // A reload may have given the port another type already.
    if (port != null && port.driver().hook() != null) {
      port.setEligibility(eligibility);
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
