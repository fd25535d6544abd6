package dev.trieway.control.host.ports;

import dev.trieway.config.PortConfig;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.base.Log;
import dev.trieway.control.netlink.AddressMessage;
import dev.trieway.control.netlink.LinkInfo;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.forwarder.port.InterfaceAddress;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.xdp.XdpDriver;
import java.io.IOException;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** One port, and what is known of the Linux interface that has its name. */
final class PortLink {
  final PortConfig config;
  final String device;

  /** The interface that the port is open on, or 0 once that has gone. */
  int openIndex;

  /** The interface on which Linux's forwarding was last blocked and, for a TAP, that was set up. */
  int preparedIndex;

  /** Whether the last attempt to open the port failed. */
  boolean failing;

  /** Whether the port must be reopened on the same interface. */
  boolean outdated;

  /** Whether its link has been down since {@link #applied}, however briefly. */
  boolean wentDown;

  /** Whether a notification about its link has come since its driver was last polled. */
  boolean linkChanged;

  /** The state that the dataplane and the routing were last given. */
  @Nullable LinkState applied;

  private final PortUpdates updates;
  private final Neighbors neighbors;

  PortLink(PortConfig config, int openIndex, PortUpdates updates, Neighbors neighbors) {
    this.config = config;
    this.device = Objects.requireNonNull(config.linuxInterface());
    this.openIndex = openIndex;
    this.updates = updates;
    this.neighbors = neighbors;
  }

  /** Asks the driver whether the port must be reopened. */
  void pollDriver() {
    PortDriver driver = updates.driver(config.name());
    linkChanged = false;
    try {
      String why = driver == null || openIndex == 0 ? null : driver.outdated();
      if (why != null) {
        Log.info("port " + config.name() + " opens anew: " + why);
        outdated = true;
      }
    } catch (IOException justDeleted) {
      Log.debug(justDeleted);
    }
  }

  /** Our program must not stay on an interface that has been renamed, or has left the namespace. */
  void detach(LinkInfo.@Nullable Peer movedTo) {
    if (updates.driver(config.name()) instanceof XdpDriver driver) {
      boolean lingers = driver.hook() != null && driver.hook().lingers();
      driver.detach(movedTo != null);
      if (movedTo != null && driver.mayHaveProgram()) {
        Leftover.removeInOtherNamespace(device, openIndex, movedTo, lingers);
      }
    }
  }

  void apply(LinkState state) {
    LinkState before = applied;
    String name = config.name();
    applied = state;
    updates.link(config, state);
    if (state.vrfTable() != 0 && (before == null || before.table() != state.table())) {
      Log.info(
          "port " + name + " is in a VRF, and routes by table " + TableIds.name(state.table()));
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

  /** Sets a TAP's interface up, and replaces the old config's addresses by this one's. */
  void setUpTap(NetlinkSocket kernel, LinkMessage link, List<InterfaceAddress> oldAddresses)
      throws IOException {
    kernel.execute("set " + device + " up", link::requestUp);
    for (InterfaceAddress old : oldAddresses) {
      if (!config.addresses().contains(old)) {
        removeAddress(kernel, AddressMessage.of(link.index(), old.address(), old.length()));
      }
    }
    for (InterfaceAddress own : config.addresses()) {
      AddressMessage address = AddressMessage.of(link.index(), own.address(), own.length());
      kernel.execute("give " + device + " the address " + own, address::requestAdd);
    }
  }

  private static void removeAddress(NetlinkSocket kernel, AddressMessage address) {
    try {
      kernel.execute("remove " + address.address(), address::requestDelete);
    } catch (IOException alreadyGone) {
      Log.debug(alreadyGone);
    }
  }
}
