package dev.trieway.control.host;

import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.config.route.Tables;
import dev.trieway.control.base.Log;
import dev.trieway.control.netlink.AddressMessage;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.port.InterfaceAddress;
import dev.trieway.forwarder.port.xdp.XdpPort;
import java.io.IOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.IdentityHashMap;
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
final class Links {
  private static final class Followed {
    final PortConfig config;
    final String device;

    /** The interface that the port is open on, or 0 once that has gone. */
    int openIndex;

    /** The interface that was last silenced and, if a TAP, set up. */
    int preparedIndex;

    boolean failing;

    /** Whether the port must be opened anew on the same interface. */
    boolean outdated;

    @Nullable LinkState applied;

    Followed(PortConfig config, int openIndex) {
      this.config = config;
      this.device = Objects.requireNonNull(config.linuxInterface());
      this.openIndex = openIndex;
    }
  }

  /** Asking a driver takes several system calls, for which news of a link must not wait long. */
  private static final int DRIVERS_A_POLL = 8;

  private final NetlinkSocket kernel;
  private final KernelSilence silence;
  private final Neighbors neighbors;
  private final PortUpdates updates;
  private final Host.PortOpener opener;
  private final OwnAddresses ownAddresses;
  private Map<String, Followed> ports = Map.of();
  private int polls;

  /** The names of the macvlans that have been silenced, by index. */
  private Map<Integer, String> macvlans = Map.of();

  private volatile Map<Integer, String> portsByIndex = Map.of();
  private volatile Set<Integer> vrfTables = Set.of();
  private volatile @Nullable String fault;

  Links(NetlinkSocket kernel, Neighbors neighbors, PortUpdates updates, Host.PortOpener opener) {
    this.kernel = kernel;
    this.silence = new KernelSilence(kernel);
    this.neighbors = neighbors;
    this.updates = updates;
    this.opener = opener;
    this.ownAddresses = new OwnAddresses(updates);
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
  void follow(List<PortConfig> configs, HostTables tables) throws IOException {
    Map<String, Followed> previous = ports;
    ports = new LinkedHashMap<>();
    for (PortConfig config : configs) {
      LinkMessage link = tables.link(Objects.requireNonNull(config.linuxInterface()));
      Followed port = new Followed(config, link == null || !isOpen(config) ? 0 : link.index());
      ports.put(config.name(), port);
      Followed before = previous.get(config.name());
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
  }

  /** {@return the port that is open on this very interface, or null} */
  @Nullable String portOn(int index) {
    return macvlans.containsKey(index) ? null : portsByIndex.get(index);
  }

  /** Passes on whatever differs from the last time. */
  void reconcile(HostTables tables) {
    // First, since the rest takes tens of milliseconds with hundreds of ports.
    for (Followed port : ports.values()) {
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
    Map<Followed, List<LinkMessage>> onTop = findMacvlans(tables);
    onTop.forEach(
        (port, links) -> links.forEach(link -> byIndex.put(link.index(), port.config.name())));
    if (!byIndex.equals(portsByIndex)) {
      portsByIndex = Map.copyOf(byIndex);
    }
    boolean portChanged = false;
    IdentityHashMap<PortConfig, LinkState> states = new IdentityHashMap<>();
    Set<LinkMessage> vrfs = new HashSet<>();
    for (Followed port : ports.values()) {
      LinkMessage link = tables.link(port.openIndex);
      LinkState state =
          LinkState.of(port.config, link, onTop.getOrDefault(port, List.of()), tables);
      states.put(port.config, state);
      Optional.ofNullable(tables.vrfOf(link)).ifPresent(vrfs::add);
      if (!state.equals(port.applied)) {
        apply(port, state);
        portChanged = true;
      }
    }
    vrfTables = vrfs.stream().map(vrf -> vrf.stacking().table()).collect(Collectors.toSet());
    ownAddresses.follow(states, tables, portChanged);
    try {
      silence.imposeOnVrfs(updates.besideLinux() ? Set.of() : vrfs);
    } catch (IOException e) {
      Log.error("Linux may answer transit packets in a VRF", e);
    }
  }

  /**
   * Linux holds back a change of carrier for up to a second, unless it is asked about the link. Nor
   * does it announce what outdates a driver.
   */
  void pollCarriers(HostTables tables) {
    int driverTurns = Math.ceilDiv(ports.size(), DRIVERS_A_POLL);
    polls = polls + 1 < driverTurns ? polls + 1 : 0;
    int position = 0;
    for (Followed port : ports.values()) {
      LinkMessage link = tables.link(port.openIndex);
      boolean asksDriver = position++ % driverTurns == polls;
      if (link != null && !(port.config.type() instanceof PortType.Vlan)) {
        try {
          kernel.execute("ask about " + port.device, link::requestState);
          Port open = updates.dataplane().port(port.config.name());
          outdate(port, open == null || !asksDriver ? null : open.driver().outdated());
        } catch (IOException justDeleted) {
          Log.debug(justDeleted);
        }
      }
    }
    if (ports.values().stream().anyMatch(port -> port.outdated)) {
      reconcile(tables);
    }
  }

  /** Whether a port could not be opened on its interface, and should be tried again. */
  boolean hasFailing() {
    return ports.values().stream().anyMatch(port -> port.failing);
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
  private Map<Followed, List<LinkMessage>> findMacvlans(HostTables tables) {
    Set<String> devices =
        ports.values().stream().map(port -> port.device).collect(Collectors.toSet());
    Map<Followed, List<LinkMessage>> found = new HashMap<>();
    Map<Integer, String> names = new HashMap<>();
    for (Followed port : updates.besideLinux() ? List.<Followed>of() : ports.values()) {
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
        Stream.concat(ports.values().stream().map(port -> port.device), macvlans.values().stream())
            .collect(Collectors.toSet()));
  }

  private boolean isOpen(PortConfig port) {
    return updates.dataplane().port(port.name()) != null;
  }

  private static void outdate(Followed port, @Nullable String why) {
    if (why != null) {
      Log.info("port " + port.config.name() + " opens anew: " + why);
      port.outdated = true;
    }
  }

  /** Opens the port anew if its interface is another than before. We make a TAP again ourselves. */
  private void attach(Followed port, HostTables tables) {
    LinkMessage link = tables.link(port.device);
    boolean tap = port.config.tap() != null;
    try {
      if (link == null) {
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
        if ((link.index() != port.openIndex || port.outdated)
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

  private void reopen(Followed port) throws IOException {
    for (Followed other : ports.values()) {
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
      Followed port, LinkMessage link, HostTables tables, List<InterfaceAddress> formerAddresses)
      throws IOException {
    if (!updates.besideLinux()) {
      XdpPort xdp = updates.xdpDriver(port.config.name());
      boolean seesTransit =
          xdp == null ? port.config.type() instanceof PortType.Packet : xdp.whyNoSockets() != null;
      // The filter would not know a VRF's addresses for the host's.
      silence.impose(port.device, seesTransit && tables.vrfOf(link) == null);
    }
    if (port.config.tap() != null) {
      kernel.execute("set " + port.device + " up", link::requestUp);
      for (InterfaceAddress former : formerAddresses) {
        if (!port.config.addresses().contains(former)) {
          removeAddress(AddressMessage.of(link.index(), former.address(), former.length()));
        }
      }
      for (InterfaceAddress own : port.config.addresses()) {
        AddressMessage address = AddressMessage.of(link.index(), own.address(), own.length());
        kernel.execute("give " + port.device + " the address " + own, address::requestAdd);
      }
    }
    port.preparedIndex = link.index();
  }

  private void removeAddress(AddressMessage address) {
    try {
      kernel.execute("remove " + address.address(), address::requestDelete);
    } catch (IOException alreadyGone) {
      Log.debug(alreadyGone);
    }
  }

  private void apply(Followed port, LinkState state) {
    LinkState before = port.applied;
    String name = port.config.name();
    port.applied = state;
    updates.link(port.config, state);
    if (state.vrfTable() != 0 && (before == null || before.table() != state.table())) {
      Log.info("port " + name + " is in a VRF, and routes by table " + Tables.name(state.table()));
    }
    if (!state.virtualMacs().equals(before == null ? List.of() : before.virtualMacs())) {
      Log.info("port " + name + " has the virtual MAC addresses " + state.virtualMacs());
    }
    if (before != null && before.up() == state.up() && before.ifindex() == state.ifindex()) {
      return;
    }
    if (state.up()) {
      neighbors.portUp(name, state.ethernet() ? state.ifindex() : Neighbors.POINT_TO_POINT);
    } else {
      neighbors.portDown(name);
    }
    if (before != null) {
      Log.info(
          "port "
              + name
              + (state.up()
                  ? " is up"
                  : state.ifindex() == 0 ? " has lost its interface" : " is down"));
    }
  }
}
