package dev.trieway.control.host.ports;

import dev.trieway.control.base.Log;
import dev.trieway.control.host.interfaces.InterfaceLocks;
import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.host.interfaces.StackedDevices;
import dev.trieway.control.host.xdp.LingerMarks;
import dev.trieway.control.host.xdp.VethPeer;
import dev.trieway.control.host.xdp.VlanOffloads;
import dev.trieway.control.netlink.LinkInfo;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.RuleMessage;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * What an earlier router left on one interface.
 *
 * @param device the interface's name. It may no longer exist.
 * @param index the interface's index, or 0
 * @param hasProgram whether it has the mark of a lingering program
 * @param hasOffloads whether VLAN offloads were turned off for it
 */
public record Leftover(
    String device, int index, boolean hasProgram, List<RuleMessage> rules, boolean hasOffloads) {
  /**
   * What the caller's own router has on the host.
   *
   * @param ports the interfaces of all its ports
   * @param programs those of its {@code xdp} ports
   * @param blocked the interfaces and VRFs that have its routing rules
   */
  public record Own(Set<String> ports, Set<String> programs, Set<String> blocked) {
    public static final Own NOTHING = new Own(Set.of(), Set.of(), Set.of());
  }

  /**
   * {@return a description of each leftover that belongs to no running router} It needs no
   * privileges.
   */
  public static List<String> describeAll() {
    try (NetlinkSocket kernel = NetlinkSocket.forRequests()) {
      return find(kernel, InterfaceTable.read(kernel), Own.NOTHING).stream()
          .map(Leftover::toString)
          .toList();
    } catch (IOException noNetlink) {
      Log.debug(noNetlink);
      return List.of();
    }
  }

  /**
   * Removes what is on these interfaces, or on all if none is named.
   *
   * @param inUse is told of each interface that is left alone, since a router runs on it
   * @return the interfaces that had a program
   */
  public static List<String> removeAll(Set<String> devices, Consumer<String> inUse)
      throws IOException {
    List<String> cleared = new ArrayList<>();
    try (NetlinkSocket kernel = NetlinkSocket.forRequests();
        InterfaceLocks locks = new InterfaceLocks()) {
      InterfaceTable interfaces = InterfaceTable.read(kernel);
      List<Leftover> all = marked(kernel, interfaces, Own.NOTHING);
      all.removeIf(found -> !devices.isEmpty() && !devices.contains(found.device));
      for (Leftover found : all) {
        if (found.isClaimed(interfaces, locks.devices()) || !locks.tryClaim(found.device)) {
          inUse.accept(found.device);
        } else if (found.remove(kernel)) {
          cleared.add(found.device);
        }
      }
    }
    return cleared;
  }

  /**
   * Cleans an interface that has moved to another namespace, as far as this process can reach it.
   */
  static void removeInOtherNamespace(
      String device, int oldIndex, LinkInfo.Peer place, boolean lingers) {
    try {
      VethPeer peer = VethPeer.find(place);
      if (peer != null) {
        peer.call(moved -> {
          try (NetlinkSocket kernel = NetlinkSocket.forRequests()) {
            new LingerMarks(kernel, moved.index()).removeAll();
            VlanOffloads.restore(kernel, List.of(LinkMessage.of(kernel, moved.index())), oldIndex);
            return true;
          }
        });
      } else if (lingers) {
        Log.warn(
            device
                + " has moved to another network namespace, where its program leaves every frame alone; to remove it, run there: trieway linger stop");
      }
    } catch (IOException e) {
      Log.error("cannot clean " + device + " in its new network namespace", e);
    }
  }

  /** {@return the leftovers that belong neither to the caller nor to another running router} */
  public static List<Leftover> find(NetlinkSocket kernel, InterfaceTable interfaces, Own own)
      throws IOException {
    List<Leftover> found = new ArrayList<>();
    for (Leftover each : marked(kernel, interfaces, own)) {
      if (!each.isClaimed(interfaces, own.ports)) {
        found.add(each);
      }
    }
    return found;
  }

  /** Removes it all, and returns whether there was a program. */
  public boolean remove(NetlinkSocket kernel) throws IOException {
    boolean hadProgram = hasProgram && new LingerMarks(kernel, index).removeAll();
    rules.reversed().forEach(rule -> LinuxForwardingBlocker.unblock(kernel, rule));
    if (hasOffloads) {
      VlanOffloads.restore(kernel, LinkMessage.list(kernel), index);
    }
    return hadProgram;
  }

  /** {@return a phrase that follows "has left", such as "on eth0: an XDP program"} */
  @Override
  public String toString() {
    return Stream.of(
            hasProgram ? "an XDP program" : "",
            rules.isEmpty() ? "" : "routing rules that stop Linux's forwarding",
            hasOffloads ? "VLAN offloads turned off" : "")
        .filter(part -> !part.isEmpty())
        .collect(Collectors.joining(", ", "on " + device + ": ", ""));
  }

  private static List<Leftover> marked(NetlinkSocket kernel, InterfaceTable interfaces, Own own)
      throws IOException {
    Map<String, List<RuleMessage>> rules =
        LinuxForwardingBlocker.rules(kernel).stream()
            .filter(rule ->
                LinuxForwardingBlocker.isOurs(rule) && !own.blocked.contains(rule.inputInterface()))
            .collect(
                Collectors.groupingBy(
                    RuleMessage::inputInterface, TreeMap::new, Collectors.toList()));
    Set<Integer> offloads = VlanOffloads.markedPorts(interfaces);
    List<Leftover> found = new ArrayList<>();
    for (LinkMessage link : interfaces.links()) {
      boolean isOwn = own.programs.contains(link.name());
      found.add(
          new Leftover(
              link.name(),
              link.index(),
              !isOwn && LingerMarks.hasMark(link.altNames()),
              Objects.requireNonNullElse(rules.remove(link.name()), List.of()),
              offloads.remove(link.index()) && !isOwn));
    }
    rules.forEach((device, ofGone) -> found.add(new Leftover(device, 0, false, ofGone, false)));
    offloads.forEach(
        gone -> found.add(new Leftover("interface " + gone, gone, false, List.of(), true)));
    found.removeIf(each -> !each.hasProgram && each.rules.isEmpty() && !each.hasOffloads);
    return found;
  }

  /** A router's claim on an interface covers the devices on top of it, and its VRF. */
  private boolean isClaimed(InterfaceTable interfaces, Set<String> own) throws IOException {
    Set<String> names = new HashSet<>(Set.of(device));
    for (LinkMessage link = interfaces.link(device);
        link != null;
        link =
            link.info().isVlan() || link.info().isMacvlan()
                ? interfaces.link(link.info().lower())
                : null) {
      names.add(link.name());
      if (link.info().isVrf()) {
        interfaces.membersOf(link).stream()
            .flatMap(member -> StackedDevices.traversedBy(member, interfaces).stream())
            .forEach(each -> names.add(each.name()));
      }
    }
    for (String name : names) {
      if (!own.contains(name) && InterfaceLocks.isTaken(name)) {
        return true;
      }
    }
    return false;
  }
}
