package dev.trieway.control.host.interfaces;

import dev.trieway.config.PortConfig;
import dev.trieway.control.netlink.AddressMessage;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.Message;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** A copy of Linux's links and addresses. */
public final class InterfaceTable {
  private final Map<Integer, LinkMessage> links = new HashMap<>();
  private final Map<String, LinkMessage> linksByName = new HashMap<>();

  /** By interface, the oldest first. */
  private final Map<Integer, Map<AddressKey, AddressMessage>> addresses = new HashMap<>();

  /**
   * The interfaces by the index of their master. {@code uppers} has them by the index of their
   * lower device.
   */
  private final Map<Integer, NavigableMap<Integer, LinkMessage>> members = new HashMap<>();

  private final Map<Integer, NavigableMap<Integer, LinkMessage>> uppers = new HashMap<>();

  private record AddressKey(Address address, Prefix network) {}

  /** {@return a table with the links only} */
  public static InterfaceTable readLinks(NetlinkSocket kernel) throws IOException {
    InterfaceTable interfaces = new InterfaceTable();
    LinkMessage.list(kernel).forEach(interfaces::put);
    return interfaces;
  }

  /** {@return the links and addresses, dumped through a socket of its own} */
  public static InterfaceTable read() throws IOException {
    try (NetlinkSocket kernel = NetlinkSocket.forRequests()) {
      return read(kernel);
    }
  }

  public static InterfaceTable read(NetlinkSocket kernel) throws IOException {
    InterfaceTable interfaces = readLinks(kernel);
    kernel
        .list("the addresses", AddressMessage::requestDump, AddressMessage::decode)
        .forEach(address -> interfaces.update(address, !address.duplicate()));
    return interfaces;
  }

  /** Applies a message, and returns whether it was about a link or an address. */
  public boolean accept(Message message) {
    switch (message.type()) {
      case LinkMessage.NEW, LinkMessage.DELETE -> {
        LinkMessage link = LinkMessage.decode(message);
        if (link != null && message.type() == LinkMessage.NEW) {
          put(link);
        } else if (link != null) {
          forget(link);
          addresses.remove(link.index());
        }
      }
      case AddressMessage.NEW, AddressMessage.DELETE -> {
        AddressMessage address = AddressMessage.decode(message);
        if (address != null) {
          update(address, message.type() == AddressMessage.NEW && !address.duplicate());
        }
      }
      default -> {
        return false;
      }
    }
    return true;
  }

  public @Nullable LinkMessage link(String name) {
    return linksByName.get(name);
  }

  public @Nullable LinkMessage link(int index) {
    return links.get(index);
  }

  public @Nullable LinkMessage linkOf(PortConfig port) {
    String name = port.linuxInterface();
    return name == null ? null : link(name);
  }

  /** Every interface, by index. */
  public List<LinkMessage> links() {
    return links.values().stream().sorted(Comparator.comparingInt(LinkMessage::index)).toList();
  }

  /** The interfaces that belong to a bond, a bridge or a VRF. */
  public List<LinkMessage> membersOf(LinkMessage master) {
    return List.copyOf(
        members.getOrDefault(master.index(), Collections.emptyNavigableMap()).values());
  }

  /** The devices on top of an interface, such as VLAN devices, in the order of their indexes. */
  public List<LinkMessage> uppersOf(LinkMessage link) {
    return List.copyOf(uppers.getOrDefault(link.index(), Collections.emptyNavigableMap()).values());
  }

  /** The VRF that an interface is or belongs to, or null. */
  public @Nullable LinkMessage vrfOf(@Nullable LinkMessage link) {
    LinkMessage vrf = link == null || link.info().isVrf() ? link : links.get(link.master());
    return vrf != null && vrf.info().isVrf() ? vrf : null;
  }

  /** The routing table of the interface's VRF, or 0 if it has none. */
  public int vrfTable(@Nullable LinkMessage link) {
    LinkMessage vrf = vrfOf(link);
    return vrf == null ? 0 : vrf.info().table();
  }

  /** The bond or bridge that an interface belongs to, or null. */
  public @Nullable LinkMessage ownerOf(LinkMessage link) {
    return vrfOf(link) == null ? links.get(link.master()) : null;
  }

  public boolean carriesVlans(LinkMessage link) {
    return uppersOf(link).stream().anyMatch(upper -> upper.info().isVlan());
  }

  /**
   * The macvlans on an interface and in its VRF, such as VRRP makes for its virtual MAC addresses.
   */
  public List<LinkMessage> macvlansOn(@Nullable LinkMessage link) {
    return link == null
        ? List.of()
        : uppersOf(link).stream()
            .filter(upper -> upper.info().isMacvlan() && upper.master() == link.master())
            .toList();
  }

  /** An interface's addresses, the oldest first. */
  public List<AddressMessage> addressesOf(LinkMessage link) {
    return List.copyOf(addresses.getOrDefault(link.index(), Map.of()).values());
  }

  /**
   * The destinations that Linux treats as local in the VRF with this table, or outside any VRF if
   * it is 0. These are all addresses, and the whole network of an IPv4 address on the loopback
   * interface.
   */
  public Set<Prefix> ownDestinations(int vrfTable) {
    Set<Prefix> own = new HashSet<>();
    for (LinkMessage link : linksIn(vrfTable)) {
      for (AddressMessage entry : addressesOf(link)) {
        Address address = entry.address();
        boolean wholeNetwork = link.loopback() && address.family() == Family.IPV4;
        if (!LocalScope.isLinkOnly(address)) {
          own.add(wholeNetwork && !entry.noPrefixRoute() ? entry.network() : Prefix.host(address));
        }
      }
    }
    return own;
  }

  public Set<Address> addressesIn(int vrfTable) {
    return linksIn(vrfTable).stream()
        .flatMap(link -> addressesOf(link).stream())
        .map(AddressMessage::address)
        .collect(Collectors.toCollection(HashSet::new));
  }

  private List<LinkMessage> linksIn(int vrfTable) {
    return links.values().stream().filter(link -> vrfTable(link) == vrfTable).toList();
  }

  private void put(LinkMessage link) {
    forget(link);
    links.put(link.index(), link);
    linksByName.put(link.name(), link);
    members.computeIfAbsent(link.master(), _ -> new TreeMap<>()).put(link.index(), link);
    uppers.computeIfAbsent(link.info().lower(), _ -> new TreeMap<>()).put(link.index(), link);
  }

  private void forget(LinkMessage link) {
    LinkMessage old = links.remove(link.index());
    if (old != null) {
      linksByName.remove(old.name(), old);
      remove(members, old.master(), old);
      remove(uppers, old.info().lower(), old);
    }
  }

  private static void remove(
      Map<Integer, NavigableMap<Integer, LinkMessage>> index, int key, LinkMessage link) {
    index.computeIfPresent(
        key, (_, all) -> all.remove(link.index()) != null && all.isEmpty() ? null : all);
  }

  private void update(AddressMessage address, boolean present) {
    addresses
        .computeIfAbsent(address.ifindex(), _ -> new LinkedHashMap<>())
        .compute(
            new AddressKey(address.address(), address.network()),
            (_, _) -> present ? address : null);
  }
}
