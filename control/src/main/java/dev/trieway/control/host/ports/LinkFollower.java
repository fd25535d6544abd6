package dev.trieway.control.host.ports;

import dev.trieway.config.PortConfig;
import dev.trieway.control.base.Log;
import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.host.interfaces.Throttle;
import dev.trieway.control.netlink.InterfaceNotifications;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.Message;
import dev.trieway.control.netlink.NeighborMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.NetlinkSocketPair;
import dev.trieway.control.netlink.NotificationSocket;
import dev.trieway.control.netlink.NotificationSocket.Group;
import dev.trieway.control.netlink.NotificationSocket.Received;
import dev.trieway.control.netlink.RuleMessage;
import dev.trieway.control.routing.nexthop.Gateway;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Applies the kernel's notifications about links, addresses and neighbours. It runs on the {@link
 * LinkThread}.
 */
final class LinkFollower {
  private static final int DATAGRAMS_AT_ONCE = 4096;

  private final NetlinkSocket kernel;
  private final NotificationSocket notifications;
  final Neighbors neighbors;
  final PortLinks links;
  private InterfaceTable interfaces = new InterfaceTable();
  private boolean needsDump;
  private boolean neighborsMoved;
  private boolean rulesDeleted;
  private boolean linksChanged;
  private volatile boolean addressesChanged;
  private boolean settingsChanged;
  private final Throttle throttle = new Throttle();
  private volatile List<Leftover> leftovers = List.of();

  LinkFollower(PortUpdates updates, LinkThread.PortOpener opener) throws IOException {
    NetlinkSocketPair sockets =
        NetlinkSocketPair.open(
            Group.LINKS,
            Group.NEIGHBORS,
            Group.IPV4_ADDRESSES,
            Group.IPV6_ADDRESSES,
            Group.IPV4_RULES,
            Group.IPV6_RULES,
            Group.IPV4_SETTINGS,
            Group.IPV6_SETTINGS);
    kernel = sockets.requests();
    notifications = sockets.notifications();
    neighbors = new Neighbors(kernel, updates);
    links = new PortLinks(kernel, neighbors, updates, opener);
  }

  /**
   * {@return whether there is work for {@link #catchUp}} A separate thread calls this, so that the
   * link thread is never blocked.
   */
  boolean awaitNotifications(Duration timeout) throws IOException {
    boolean deferred = addressesChanged;
    return notifications.await(deferred ? throttle.remaining().plusMillis(1) : timeout) || deferred;
  }

  void follow(List<PortConfig> ports) throws IOException {
    links.follow(ports, InterfaceTable.read(kernel));
    readAll();
  }

  /** Applies the queued notifications, and dumps everything again if some were lost. */
  void catchUp() throws IOException {
    Received read = notifications.read(DATAGRAMS_AT_ONCE, this::accept);
    needsDump |= read == Received.LOST;
    if (read == Received.NONE) {
      neighbors.notificationsDrained();
    }
    reconcileIfDue();
    if (settingsChanged) {
      settingsChanged = false;
      links.settingsChanged();
    }
    if (rulesDeleted || needsDump) {
      links.restoreRules();
      rulesDeleted = false;
    }
    if (needsDump) {
      Log.info(
          "missed some of the kernel's notifications about links and neighbours; reading them again");
      readAll();
    } else if (neighborsMoved) {
      readNeighbors();
    }
  }

  void pollDrivers() {
    links.pollDrivers(interfaces);
  }

  /** {@return the result of the last {@link #findLeftovers}} Any thread may call. */
  List<Leftover> leftovers() {
    return leftovers;
  }

  void findLeftovers() throws IOException {
    leftovers = Leftover.find(kernel, interfaces, links.own());
  }

  void removeLeftovers() throws IOException {
    catchUp();
    for (Leftover each : Leftover.find(kernel, interfaces, links.own())) {
      each.remove(kernel);
      Log.info("removed what an earlier router had left " + each);
    }
    leftovers = List.of();
  }

  void retryFailedPorts() throws IOException {
    if (rulesDeleted || needsDump) {
      catchUp();
    }
    if (links.hasFailing()) {
      links.reconcile(interfaces);
    }
  }

  void close(boolean lingers) {
    links.release(lingers);
    notifications.close();
    kernel.close();
  }

  private void accept(Message message) {
    if (message.type() == NeighborMessage.NEW || message.type() == NeighborMessage.DELETE) {
      boolean deleted = message.type() == NeighborMessage.DELETE;
      ofPort(
          NeighborMessage.decode(message),
          (neighbor, entry) -> neighbors.update(neighbor, deleted ? null : entry));
    } else if (message.type() == RuleMessage.DELETE) {
      rulesDeleted = true;
    } else if (InterfaceNotifications.isAboutSettings(message)) {
      settingsChanged = true;
    } else if (interfaces.accept(message)) {
      boolean deleted = message.type() == LinkMessage.DELETE;
      LinkMessage link =
          deleted || message.type() == LinkMessage.NEW ? LinkMessage.decode(message) : null;
      if (link != null) {
        links.linkChanged(link, deleted, LinkMessage.movedTo(message));
      }
      linksChanged |= link != null;
      addressesChanged |= link == null;
    }
  }

  /** Reconciling visits every address, so it is throttled while only addresses change. */
  private void reconcileIfDue() {
    if (linksChanged || (addressesChanged && throttle.isDue())) {
      long startNs = System.nanoTime();
      linksChanged = false;
      addressesChanged = false;
      Map<Integer, String> before = links.portsByIndex();
      links.reconcile(interfaces);
      // The neighbours must be read again when a port has moved to another interface.
      neighborsMoved |= !before.equals(links.portsByIndex());
      throttle.doneSince(startNs);
    }
  }

  private void readAll() throws IOException {
    notifications.discard();
    interfaces = InterfaceTable.read(kernel);
    links.reconcile(interfaces);
    settingsChanged = needsDump;
    readNeighbors();
    needsDump = false;
  }

  private void readNeighbors() throws IOException {
    Map<Gateway, NeighborMessage> dump = new HashMap<>();
    NeighborMessage.list(kernel).forEach(entry -> ofPort(entry, dump::put));
    neighbors.replaceAll(dump);
    neighborsMoved = false;
  }

  private void ofPort(
      @Nullable NeighborMessage entry, BiConsumer<Gateway, NeighborMessage> visitor) {
    String port = entry == null ? null : links.portOn(entry.ifindex());
    if (entry != null && port != null && !entry.forGroup()) {
      visitor.accept(new Gateway(port, entry.address()), entry);
    }
  }
}
