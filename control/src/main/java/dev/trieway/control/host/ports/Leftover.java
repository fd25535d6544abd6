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
import dev.trieway.control.netlink.XdpMessage;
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
 * What a router that has ended left on an interface.
 *
 * @param device the interface's name. It may no longer exist.
 * @param index the interface's index, or 0
 * @param hasProgram whether it bears the mark of a lingering program
 * @param hasOffloads whether VLAN offloads were turned off for it
 */
public record Leftover(
    String device, int index, boolean hasProgram, List<RuleMessage> rules, boolean hasOffloads) {
  /**
   * What the caller's own router has on the host.
   *
   * @param ports the interfaces of all its ports
   * @param programs those of its {@code xdp} ports
   * @param silenced the interfaces and VRFs that have its routing rules
   */
  public record Own(Set<String> ports, Set<String> programs, Set<String> silenced) {
    public static final Own NOTHING = new Own(Set.of(), Set.of(), Set.of());
  }

  /** {@return in words, what no running router answers for} It needs no privileges. */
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
   * @param inUse hears of each interface that is left alone, since a router runs on it
   * @return the interfaces that had a program
   */
  public static List<String> removeAll(Set<String> devices, Consumer<String> inUse)
      throws IOException {
    List<String> cleared = new ArrayList<>();
    try (NetlinkSocket kernel = NetlinkSocket.forRequests();
        InterfaceLocks claims = new InterfaceLocks()) {
      InterfaceTable tables = InterfaceTable.read(kernel);
      List<Leftover> all = marked(kernel, tables, Own.NOTHING);
      all.removeIf(found -> !devices.isEmpty() && !devices.contains(found.device));
      for (Leftover found : all) {
        if (found.isClaimed(tables, claims.devices()) || !claims.tryClaim(found.device)) {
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
  public static void removeAbroad(
      String device, int formerIndex, LinkInfo.Peer place, boolean lingers) {
    try {
      VethPeer abroad = VethPeer.find(place);
      if (abroad != null) {
        abroad.call(moved -> {
          try (NetlinkSocket kernel = NetlinkSocket.forRequests()) {
            new LingerMarks(kernel, moved.index()).removeAll();
            VlanOffloads.restore(
                kernel, List.of(XdpMessage.of(kernel, moved.index())), formerIndex);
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

  /** {@return what is neither the caller's nor another running router's} */
  public static List<Leftover> find(NetlinkSocket kernel, InterfaceTable tables, Own own)
      throws IOException {
    List<Leftover> found = new ArrayList<>();
    for (Leftover each : marked(kernel, tables, own)) {
      if (!each.isClaimed(tables, own.ports)) {
        found.add(each);
      }
    }
    return found;
  }

  /** {@return whether there was a program} */
  public boolean remove(NetlinkSocket kernel) throws IOException {
    boolean hadProgram = hasProgram && new LingerMarks(kernel, index).removeAll();
    rules.reversed().forEach(rule -> LinuxForwardingBlocker.lift(kernel, rule));
    if (hasOffloads) {
      VlanOffloads.restore(kernel, XdpMessage.list(kernel), index);
    }
    return hadProgram;
  }

  @Override
  public String toString() {
    return Stream.of(
            hasProgram ? "an XDP program" : "",
            rules.isEmpty() ? "" : "routing rules that stop Linux's forwarding",
            hasOffloads ? "VLAN offloads turned off" : "")
        .filter(part -> !part.isEmpty())
        .collect(Collectors.joining(" and ", "", " on " + device));
  }

  private static List<Leftover> marked(NetlinkSocket kernel, InterfaceTable tables, Own own)
      throws IOException {
    Map<String, List<RuleMessage>> rules =
        LinuxForwardingBlocker.rules(kernel).stream()
            .filter(rule ->
                LinuxForwardingBlocker.isOurs(rule)
                    && !own.silenced.contains(rule.inputInterface()))
            .collect(
                Collectors.groupingBy(
                    RuleMessage::inputInterface, TreeMap::new, Collectors.toList()));
    Set<Integer> offloads = VlanOffloads.markedPorts(tables);
    List<Leftover> found = new ArrayList<>();
    for (LinkMessage link : tables.links()) {
      boolean isOwn = own.programs.contains(link.name());
      found.add(
          new Leftover(
              link.name(),
              link.index(),
              !isOwn && LingerMarks.anyAmong(link.otherNames()),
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
  private boolean isClaimed(InterfaceTable tables, Set<String> own) throws IOException {
    Set<String> names = new HashSet<>(Set.of(device));
    for (LinkMessage link = tables.link(device);
        link != null;
        link =
            link.stacking().isVlan() || link.stacking().isMacvlan()
                ? tables.link(link.stacking().lower())
                : null) {
      names.add(link.name());
      if (link.stacking().isVrf()) {
        tables.membersOf(link).stream()
            .flatMap(member -> StackedDevices.passedBy(member, tables).stream())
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
