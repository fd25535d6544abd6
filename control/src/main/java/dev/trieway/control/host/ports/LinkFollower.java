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
import java.util.Set;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** Reads the kernel's news of links, addresses and neighbours. It runs on the host's thread. */
final class LinkFollower {
  private static final int DATAGRAMS_AT_ONCE = 4096;

  private final NetlinkSocket kernel;
  private final NotificationSocket news;
  private final Neighbors neighbors;
  private final PortLinks links;
  private InterfaceTable tables = new InterfaceTable();
  private boolean outOfStep;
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
    news = sockets.notifications();
    neighbors = new Neighbors(kernel, updates);
    links = new PortLinks(kernel, neighbors, updates, opener);
  }

  Neighbors neighbors() {
    return neighbors;
  }

  /** Any thread may call. */
  Map<Integer, String> portsByIndex() {
    return links.portsByIndex();
  }

  /** Any thread may call. */
  Set<Integer> vrfTables() {
    return links.vrfTables();
  }

  /**
   * {@return whether there is work for {@link #catchUp}} For the thread that waits on behalf of the
   * host's.
   */
  boolean awaitNews(Duration timeout) throws IOException {
    boolean putOff = addressesChanged;
    return news.await(putOff ? throttle.left().plusMillis(1) : timeout) || putOff;
  }

  void follow(List<PortConfig> ports) throws IOException {
    links.follow(ports, InterfaceTable.read(kernel));
    readAll();
  }

  /** Takes in the news that waits, and reads everything anew if some was lost. */
  void catchUp() throws IOException {
    Received read = Received.SOME;
    for (int i = 0; i < DATAGRAMS_AT_ONCE && read == Received.SOME; i++) {
      read = news.read(this::accept);
    }
    outOfStep |= read == Received.LOST;
    if (read == Received.NONE) {
      neighbors.heardAll();
    }
    reconcileIfDue();
    if (settingsChanged) {
      settingsChanged = false;
      links.settingsChanged();
    }
    if (rulesDeleted || outOfStep) {
      links.restoreRules();
      rulesDeleted = false;
    }
    if (outOfStep) {
      Log.info("missed some of the kernel's news of links and neighbours; reading them again");
      readAll();
    } else if (neighborsMoved) {
      readNeighbors();
    }
  }

  CarrierPoll carriers() {
    return links.carriers;
  }

  void pollDrivers() {
    links.pollDrivers(tables);
  }

  /** {@return what was there at the last look} Any thread may call. */
  List<Leftover> leftovers() {
    return leftovers;
  }

  void findLeftovers() throws IOException {
    leftovers = Leftover.find(kernel, tables, links.own());
  }

  void removeLeftovers() throws IOException {
    catchUp();
    for (Leftover each : Leftover.find(kernel, tables, links.own())) {
      each.remove(kernel);
      Log.info("removed what an earlier router had left: " + each);
    }
    leftovers = List.of();
  }

  /** Any thread may call. */
  @Nullable String fault() {
    return links.fault();
  }

  void retryFailedPorts() throws IOException {
    if (rulesDeleted || outOfStep) {
      catchUp();
    }
    if (links.hasFailing()) {
      links.reconcile(tables);
    }
  }

  void close(boolean lingers) {
    links.release(lingers);
    news.close();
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
    } else if (tables.accept(message)) {
      boolean deleted = message.type() == LinkMessage.DELETE;
      LinkMessage link =
          deleted || message.type() == LinkMessage.NEW ? LinkMessage.decode(message) : null;
      if (link != null) {
        links.linkChanged(link, deleted, LinkMessage.newPlace(message));
      }
      linksChanged |= link != null;
      addressesChanged |= link == null;
    }
  }

  /** Every address is gone through, so a flood of them is taken in a few goes. */
  private void reconcileIfDue() {
    if (linksChanged || (addressesChanged && throttle.isDue())) {
      long startNs = System.nanoTime();
      linksChanged = false;
      addressesChanged = false;
      Map<Integer, String> before = links.portsByIndex();
      links.reconcile(tables);
      // An interface that takes a port's name may bring neighbours, and one that leaves takes its
      // own.
      neighborsMoved |= !before.equals(links.portsByIndex());
      throttle.doneSince(startNs);
    }
  }

  private void readAll() throws IOException {
    news.discard();
    tables = InterfaceTable.read(kernel);
    links.reconcile(tables);
    settingsChanged = outOfStep;
    readNeighbors();
    outOfStep = false;
  }

  private void readNeighbors() throws IOException {
    Map<Gateway, NeighborMessage> dump = new HashMap<>();
    kernel
        .list("the neighbours", NeighborMessage::requestDump, NeighborMessage::decode)
        .forEach(entry -> ofPort(entry, dump::put));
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
