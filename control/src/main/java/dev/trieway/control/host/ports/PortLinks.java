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
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Keeps each port in step with the Linux interface of its name. */
final class PortLinks {

  /** Asking a driver takes several system calls, so those without news take turns. */
  private static final int DRIVERS_A_POLL = 4;

  private final NetlinkSocket kernel;
  private final LinuxForwardingBlocker silence;
  private final Neighbors neighbors;
  private final PortUpdates updates;
  private final LinkThread.PortOpener opener;
  private final OwnAddresses ownAddresses;
  private Map<String, PortLink> ports = Map.of();
  final CarrierPoll carriers;
  private int driverInTurn;
  private List<Sysctl> forwardingSwitches;

  /** The names of the macvlans that have been silenced, by index. */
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
    this.silence = new LinuxForwardingBlocker(kernel);
    this.neighbors = neighbors;
    this.updates = updates;
    this.opener = opener;
    this.ownAddresses = new OwnAddresses(updates);
    carriers = new CarrierPoll(kernel, updates.dataplane().nextHops());
    forwardingSwitches = List.of();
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
   * Follows just these ports, which are open on the interfaces that the tables show, from the next
   * {@link #reconcile} on.
   */
  void follow(List<PortConfig> configs, InterfaceTable tables) throws IOException {
    Map<String, PortLink> previous = ports;
    ports = new LinkedHashMap<>();
    for (PortConfig config : configs) {
      LinkMessage link = tables.link(Objects.requireNonNull(config.linuxInterface()));
      PortLink port =
          new PortLink(
              config, link == null || !isOpen(config) ? 0 : link.index(), updates, neighbors);
      ports.put(config.name(), port);
      PortLink before = previous.get(config.name());
      if (before != null && before.config.equals(config)) {
        port.openIndex = before.openIndex;
        port.preparedIndex = before.preparedIndex;
      } else if (link != null) {
        prepare(port, link, tables, before == null ? List.of() : before.config.addresses());
      }
    }
    previous.keySet().stream()
        .filter(name -> !ports.containsKey(name))
        .forEach(neighbors::portDown);
    retainSilence();
    // The start or the reload has warned of these.
    forwardingSwitches = LinuxForwarding.switchesOn(devices());
  }

  /** {@return the port that is open on this very interface, or null} */
  @Nullable String portOn(int index) {
    return macvlans.containsKey(index) ? null : portsByIndex.get(index);
  }

  /**
   * Does what cannot wait for {@link #reconcile}, when an interface has changed or has been
   * deleted.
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

  /** Passes on whatever differs from the last time. */
  void reconcile(InterfaceTable tables) {
    // First, since the rest takes tens of milliseconds with hundreds of ports.
    for (PortLink port : ports.values()) {
      LinkMessage link = tables.link(port.openIndex);
      if (port.applied != null && port.applied.up() && (link == null || !link.running())) {
        updates.failOver(port.config.name());
      }
    }
    ports.values().forEach(port -> attach(port, tables));
    fault =
        ports.values().stream()
            .filter(port -> port.failing)
            .map(port -> "port " + port.config.name() + " cannot be opened")
            .findFirst()
            .orElse(null);
    Map<Integer, String> byIndex = new HashMap<>();
    ports.values().forEach(port -> byIndex.put(port.openIndex, port.config.name()));
    byIndex.remove(0);
    Map<PortLink, List<LinkMessage>> onTop = findMacvlans(tables);
    onTop.forEach(
        (port, links) -> links.forEach(link -> byIndex.put(link.index(), port.config.name())));
    if (!byIndex.equals(portsByIndex)) {
      portsByIndex = Map.copyOf(byIndex);
    }
    List<LinkState> states = new ArrayList<>();
    Map<String, LinkMessage> cards = new HashMap<>();
    Set<LinkMessage> vrfs = new HashSet<>();
    for (PortLink port : ports.values()) {
      LinkMessage link = tables.link(port.openIndex);
      LinkState state =
          LinkState.of(port.config, link, onTop.getOrDefault(port, List.of()), tables);
      states.add(state);
      PortLink root =
          port.config.type() instanceof PortType.Vlan vlan ? ports.get(vlan.parent()) : port;
      cards.compute(
          port.config.name(), (_, _) -> root == null ? null : tables.link(root.openIndex));
      if (port.wentDown && state.up()) {
        port.apply(state.down());
      }
      port.wentDown = false;
      Optional.ofNullable(tables.vrfOf(link)).ifPresent(vrfs::add);
      if (!state.equals(port.applied)) {
        port.apply(state);
      }
    }
    vrfTables = vrfs.stream().map(vrf -> vrf.stacking().table()).collect(Collectors.toSet());
    ownAddresses.follow(states, tables);
    carriers.follow(updates.besideLinux() ? Map.of() : cards);
    try {
      silence.imposeOnVrfs(updates.besideLinux() ? Set.of() : vrfs);
    } catch (IOException e) {
      Log.error("Linux may answer transit packets in a VRF", e);
    }
  }

  /** Linux does not announce all that outdates a driver. */
  void pollDrivers(InterfaceTable tables) {
    driverInTurn = (driverInTurn + 1) * DRIVERS_A_POLL < ports.size() ? driverInTurn + 1 : 0;
    int position = 0;
    boolean anyOutdated = false;
    for (PortLink port : ports.values()) {
      Port open = updates.dataplane().port(port.config.name());
      if (position++ / DRIVERS_A_POLL == driverInTurn
          || port.linkChanged
          || (open != null && open.driver() instanceof XdpDriver xdp && xdp.needsOtherSupport())) {
        port.pollDriver();
      }
      anyOutdated |= port.outdated;
    }
    if (anyOutdated) {
      reconcile(tables);
    }
  }

  /** Whether a port could not be opened on its interface, and should be tried again. */
  boolean hasFailing() {
    return ports.values().stream().anyMatch(port -> port.failing);
  }

  /** Logs what has turned Linux's forwarding on, and mends what turning it off has undone. */
  void settingsChanged() throws IOException {
    if (!updates.besideLinux() && !ports.isEmpty()) {
      List<Sysctl> on = LinuxForwarding.switchesOn(devices());
      on.stream()
          .filter(each -> !forwardingSwitches.contains(each))
          .forEach(each -> Log.warn(LinuxForwarding.complaint(each)));
      forwardingSwitches = on;
      silence.restoreRouterFlags();
    }
  }

  Leftover.Own own() {
    return new Leftover.Own(
        Set.copyOf(devices()),
        ports.values().stream()
            .filter(port -> port.config.type() instanceof PortType.Xdp)
            .map(port -> port.device)
            .collect(Collectors.toSet()),
        silence.devices());
  }

  void restoreRules() throws IOException {
    silence.restore();
  }

  /** Why a port is down although its interface is there, or null. Any thread may call. */
  @Nullable String fault() {
    return fault;
  }

  /** Linux must stay silent behind a program that lingers. */
  void release(boolean lingers) {
    silence.retain(
        ports.values().stream()
            .filter(port -> lingers && port.config.type() instanceof PortType.Xdp)
            .map(port -> port.device)
            .collect(Collectors.toSet()));
  }

  /** Silences Linux on them too. Beside Linux they have settings of their own, and stay Linux's. */
  private Map<PortLink, List<LinkMessage>> findMacvlans(InterfaceTable tables) {
    Set<String> devices = Set.copyOf(devices());
    Map<PortLink, List<LinkMessage>> found = new HashMap<>();
    Map<Integer, String> names = new HashMap<>();
    for (PortLink port : updates.besideLinux() ? List.<PortLink>of() : ports.values()) {
      List<LinkMessage> links =
          tables.macvlansOn(tables.link(port.openIndex)).stream()
              .filter(link -> !devices.contains(link.name()))
              .toList();
      found.put(port, links);
      links.forEach(link -> names.put(link.index(), link.name()));
    }
    if (!names.equals(macvlans)) {
      Set<Map.Entry<Integer, String>> before = macvlans.entrySet();
      macvlans = names;
      retainSilence();
      names.entrySet().stream()
          .filter(entry -> !before.contains(entry))
          .forEach(entry -> silenceMacvlan(entry.getValue()));
    }
    return found;
  }

  private void silenceMacvlan(String name) {
    try {
      silence.impose(name, false);
    } catch (IOException e) {
      Log.error("Linux may answer the transit packets of " + name, e);
    }
  }

  private void retainSilence() {
    silence.retain(
        Stream.concat(devices().stream(), macvlans.values().stream()).collect(Collectors.toSet()));
  }

  private boolean isOpen(PortConfig port) {
    return updates.dataplane().port(port.name()) != null;
  }

  /** Opens the port anew if its interface is another than before. We make a TAP again ourselves. */
  private void attach(PortLink port, InterfaceTable tables) {
    LinkMessage link = tables.link(port.device);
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
          prepare(port, link, tables, List.of());
        }
        XdpPort xdp = updates.xdpDriver(port.config.name());
        boolean changedVrf =
            xdp != null && !updates.addressMaps().isOf(tables.vrfTable(link), xdp.hostAddresses());
        if ((link.index() != port.openIndex || port.outdated || changedVrf)
            && !tap
            && !(port.config.type() instanceof PortType.Vlan)) {
          reopen(port);
          prepare(port, link, tables, List.of());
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
      boolean onTop =
          other.config.type() instanceof PortType.Vlan vlan
              && vlan.parent().equals(port.config.name());
      if (onTop || other.equals(port)) {
        other.applied = null;
      }
    }
    opener.reopen(port.config.name());
  }

  private void prepare(
      PortLink port,
      LinkMessage link,
      InterfaceTable tables,
      List<InterfaceAddress> formerAddresses)
      throws IOException {
    if (!updates.besideLinux()) {
      XdpPort xdp = updates.xdpDriver(port.config.name());
      boolean seesTransit =
          xdp == null ? port.config.type() instanceof PortType.Packet : xdp.whyNoSockets() != null;
      // The filter would not know a VRF's addresses for the host's.
      silence.impose(port.device, seesTransit && tables.vrfOf(link) == null);
    }
    if (port.config.tap() != null) {
      port.setUpTap(kernel, link, formerAddresses);
    }
    port.preparedIndex = link.index();
  }
}
