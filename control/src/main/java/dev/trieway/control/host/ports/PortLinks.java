package dev.trieway.control.host.ports;

import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.control.base.Log;
import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.host.interfaces.LinuxForwarding;
import dev.trieway.control.host.interfaces.Sysctl;
import dev.trieway.control.netlink.LinkInfo;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.port.InterfaceAddress;
import dev.trieway.forwarder.port.xdp.XdpDriver;
import dev.trieway.forwarder.port.xdp.XdpPort;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Keeps each port in step with the Linux interface of its name. */
final class PortLinks {

  /** Polling a driver takes several system calls, so ports without a notification take turns. */
  private static final int DRIVERS_PER_POLL = 4;

  private final NetlinkSocket kernel;
  private final LinuxForwardingBlocker blocker;
  private final Neighbors neighbors;
  private final PortUpdates updates;
  private final LinkThread.PortOpener opener;
  private final OwnAddresses ownAddresses;
  private Map<String, PortLink> ports = Map.of();
  final CarrierPoll carriers;
  private int pollGroup;
  private List<Sysctl> forwardingSysctls = List.of();

  /** The names of the macvlans on which Linux's forwarding is blocked, by index. */
  private Map<Integer, String> macvlans = Map.of();

  private volatile Map<Integer, String> portsByIndex = Map.of();
  private volatile Set<Integer> vrfTables = Set.of();
  private volatile @Nullable String fault;

  PortLinks(
      NetlinkSocket kernel,
      Neighbors neighbors,
      PortUpdates updates,
      LinkThread.PortOpener opener) {
    this.kernel = kernel;
    this.blocker = new LinuxForwardingBlocker(kernel);
    this.neighbors = neighbors;
    this.updates = updates;
    this.opener = opener;
    this.ownAddresses = new OwnAddresses(updates);
    carriers = new CarrierPoll(kernel, updates.dataplane().nextHops());
  }

  /** The ports' names by the indexes of their interfaces and macvlans. Any thread may call. */
  Map<Integer, String> portsByIndex() {
    return portsByIndex;
  }

  /** Any thread may call. */
  Set<Integer> vrfTables() {
    return vrfTables;
  }

  /**
   * Replaces the set of ports, from the next {@link #reconcile} on. They must be open on the
   * interfaces in the table.
   */
  void follow(List<PortConfig> configs, InterfaceTable interfaces) throws IOException {
    Map<String, PortLink> previous = ports;
    ports = new LinkedHashMap<>();
    for (PortConfig config : configs) {
      LinkMessage link = interfaces.linkOf(config);
      boolean isOpen = updates.dataplane().port(config.name()) != null;
      PortLink port =
          new PortLink(config, isOpen && link != null ? link.index() : 0, updates, neighbors);
      ports.put(config.name(), port);
      PortLink before = previous.get(config.name());
      if (before != null && before.config.equals(config)) {
        port.openIndex = before.openIndex;
        port.preparedIndex = before.preparedIndex;
      } else if (link != null) {
        prepare(port, link, interfaces, before == null ? List.of() : before.config.addresses());
      }
    }
    previous.keySet().stream()
        .filter(name -> !ports.containsKey(name))
        .forEach(neighbors::portDown);
    unblockOthers();
    // The preflight check has already warned of these.
    forwardingSysctls = LinuxForwarding.enabledSysctls(devices());
  }

  /**
   * {@return the port that is open on this interface itself, not on a macvlan's parent, or null}
   */
  @Nullable String portOn(int index) {
    return macvlans.containsKey(index) ? null : portsByIndex.get(index);
  }

  /**
   * Does the urgent work for a changed or deleted interface: failover, and detaching the program.
   * {@link #reconcile} does the rest.
   */
  void linkChanged(LinkMessage link, boolean deleted, LinkInfo.@Nullable Peer movedTo) {
    PortLink port = ports.get(portOn(link.index()));
    if (port == null || port.openIndex != link.index()) {
      return;
    }
    port.linkChanged = true;
    if (deleted || !link.running()) {
      updates.failOver(port.config.name());
      port.wentDown = true;
    }
    if (deleted) {
      port.detach(movedTo);
      port.outdated = true;
      port.preparedIndex = 0;
    }
  }

  /** Compares every port with its interface, and applies the differences. */
  void reconcile(InterfaceTable interfaces) {
    // Fail over first, since the rest takes tens of milliseconds with hundreds of ports.
    for (PortLink port : ports.values()) {
      LinkMessage link = interfaces.link(port.openIndex);
      if (port.applied != null && port.applied.up() && (link == null || !link.running())) {
        updates.failOver(port.config.name());
      }
    }
    ports.values().forEach(port -> attach(port, interfaces));
    fault =
        ports.values().stream()
            .filter(port -> port.failing)
            .map(port -> "port " + port.config.name() + " cannot be opened")
            .findFirst()
            .orElse(null);
    Map<Integer, String> byIndex = new HashMap<>();
    ports.values().forEach(port -> byIndex.put(port.openIndex, port.config.name()));
    byIndex.remove(0);
    Map<PortLink, List<LinkMessage>> stacked = findMacvlans(interfaces);
    stacked.forEach(
        (port, links) -> links.forEach(link -> byIndex.put(link.index(), port.config.name())));
    if (!byIndex.equals(portsByIndex)) {
      portsByIndex = Map.copyOf(byIndex);
    }
    List<LinkState> states = new ArrayList<>();
    Map<String, LinkMessage> nics = new HashMap<>();
    Set<LinkMessage> vrfs = new HashSet<>();
    for (PortLink port : ports.values()) {
      LinkMessage link = interfaces.link(port.openIndex);
      LinkState state =
          LinkState.of(port.config, link, stacked.getOrDefault(port, List.of()), interfaces);
      states.add(state);
      PortLink root =
          port.config.type() instanceof PortType.Vlan vlan ? ports.get(vlan.parent()) : port;
      nics.compute(
          port.config.name(), (_, _) -> root == null ? null : interfaces.link(root.openIndex));
      if (port.wentDown && state.up()) {
        port.apply(state.down());
      }
      port.wentDown = false;
      Optional.ofNullable(interfaces.vrfOf(link)).ifPresent(vrfs::add);
      if (!state.equals(port.applied)) {
        port.apply(state);
      }
    }
    vrfTables = vrfs.stream().map(vrf -> vrf.info().table()).collect(Collectors.toSet());
    ownAddresses.follow(states, interfaces);
    carriers.follow(updates.besideLinux() ? Map.of() : nics);
    try {
      blocker.blockVrfs(updates.besideLinux() ? Set.of() : vrfs);
    } catch (IOException e) {
      Log.error("Linux may answer transit packets in a VRF", e);
    }
  }

  /** Finds the ports that must be reopened. Linux sends no notification for some of the causes. */
  void pollDrivers(InterfaceTable interfaces) {
    pollGroup = (pollGroup + 1) * DRIVERS_PER_POLL < ports.size() ? pollGroup + 1 : 0;
    int position = 0;
    boolean anyOutdated = false;
    for (PortLink port : ports.values()) {
      Port open = updates.dataplane().port(port.config.name());
      if (position++ / DRIVERS_PER_POLL == pollGroup
          || port.linkChanged
          || (open != null && open.driver() instanceof XdpDriver xdp && xdp.needsOtherSupport())) {
        port.pollDriver();
      }
      anyOutdated |= port.outdated;
    }
    if (anyOutdated) {
      reconcile(interfaces);
    }
  }

  /** Whether a port could not be opened on its interface, and should be tried again. */
  boolean hasFailing() {
    return ports.values().stream().anyMatch(port -> port.failing);
  }

  /**
   * Warns of each sysctl that has turned Linux's forwarding on, and restores the Router flags that
   * turning it off clears.
   */
  void settingsChanged() throws IOException {
    if (!updates.besideLinux() && !ports.isEmpty()) {
      List<Sysctl> on = LinuxForwarding.enabledSysctls(devices());
      on.stream()
          .filter(each -> !forwardingSysctls.contains(each))
          .forEach(each -> Log.warn(LinuxForwarding.warning(each)));
      forwardingSysctls = on;
      blocker.restoreRouterFlags();
    }
  }

  Leftover.Own own() {
    return new Leftover.Own(Set.copyOf(devices()), xdpDevices(), blocker.devices());
  }

  void restoreRules() throws IOException {
    blocker.restore();
  }

  /** Why a port is down although its interface is there, or null. Any thread may call. */
  @Nullable String fault() {
    return fault;
  }

  /** Unblocks Linux's forwarding, except on the interfaces where a program will linger. */
  void release(boolean lingers) {
    blocker.retain(lingers ? xdpDevices() : Set.of());
  }

  private Set<String> xdpDevices() {
    return ports.values().stream()
        .filter(port -> port.config.type() instanceof PortType.Xdp)
        .map(port -> port.device)
        .collect(Collectors.toSet());
  }

  /**
   * Finds each port's macvlans, and blocks Linux's forwarding on them too. With {@code
   * beside_linux} they have their own settings, and are left to Linux.
   */
  private Map<PortLink, List<LinkMessage>> findMacvlans(InterfaceTable interfaces) {
    Set<String> devices = Set.copyOf(devices());
    Map<PortLink, List<LinkMessage>> found = new HashMap<>();
    Map<Integer, String> names = new HashMap<>();
    for (PortLink port : updates.besideLinux() ? List.<PortLink>of() : ports.values()) {
      List<LinkMessage> links =
          interfaces.macvlansOn(interfaces.link(port.openIndex)).stream()
              .filter(link -> !devices.contains(link.name()))
              .toList();
      found.put(port, links);
      links.forEach(link -> names.put(link.index(), link.name()));
    }
    if (!names.equals(macvlans)) {
      Set<Map.Entry<Integer, String>> before = macvlans.entrySet();
      macvlans = names;
      unblockOthers();
      names.entrySet().stream()
          .filter(entry -> !before.contains(entry))
          .forEach(entry -> blockMacvlan(entry.getValue()));
    }
    return found;
  }

  private void blockMacvlan(String name) {
    try {
      blocker.block(name, false);
    } catch (IOException e) {
      Log.error("Linux may answer the transit packets of " + name, e);
    }
  }

  private void unblockOthers() {
    blocker.retain(
        Stream.concat(devices().stream(), macvlans.values().stream()).collect(Collectors.toSet()));
  }

  /**
   * Reopens the port if its name now belongs to another interface. Reopening recreates a deleted
   * TAP.
   */
  private void attach(PortLink port, InterfaceTable interfaces) {
    LinkMessage link = interfaces.link(port.device);
    boolean tap = port.config.tap() != null;
    try {
      if (link == null) {
        port.detach(null);
        boolean lost = port.openIndex != 0 || port.failing;
        port.openIndex = 0;
        port.preparedIndex = 0;
        if (tap && lost) {
          reopen(port);
        }
      } else {
        if (link.index() != port.preparedIndex) {
          prepare(port, link, interfaces, List.of());
        }
        boolean changedVrf =
            updates.driver(port.config.name()) instanceof XdpPort xdp
                && !updates.addressMaps().isOf(interfaces.vrfTable(link), xdp.hostAddresses());
        if ((link.index() != port.openIndex || port.outdated || changedVrf)
            && !tap
            && !(port.config.type() instanceof PortType.Vlan)) {
          reopen(port);
          prepare(port, link, interfaces, List.of());
        }
        port.openIndex = link.index();
      }
      port.failing = false;
    } catch (IOException | IllegalStateException e) {
      if (!port.failing) {
        Log.error("port " + port.config.name() + " stays down", e);
      }
      port.openIndex = 0;
      port.failing = true;
    }
    port.outdated = false;
  }

  private List<String> devices() {
    return ports.values().stream().map(port -> port.device).toList();
  }

  private void reopen(PortLink port) throws IOException {
    for (PortLink other : ports.values()) {
      boolean stacked =
          other.config.type() instanceof PortType.Vlan vlan
              && vlan.parent().equals(port.config.name());
      if (stacked || other.equals(port)) {
        other.applied = null;
      }
    }
    opener.reopen(port.config.name());
  }

  private void prepare(
      PortLink port,
      LinkMessage link,
      InterfaceTable interfaces,
      List<InterfaceAddress> oldAddresses)
      throws IOException {
    if (!updates.besideLinux()) {
      boolean seesTransit =
          updates.driver(port.config.name()) instanceof XdpPort xdp
              ? xdp.whyNoSockets() != null
              : port.config.type() instanceof PortType.Packet;
      // In a VRF, the nftables filter would not recognise the host's own addresses.
      blocker.block(port.device, seesTransit && interfaces.vrfOf(link) == null);
    }
    if (port.config.tap() != null) {
      port.setUpTap(kernel, link, oldAddresses);
    }
    port.preparedIndex = link.index();
  }
}
