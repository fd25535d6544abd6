package dev.trieway.control.host;

import dev.trieway.control.netlink.AddressMessage;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.Message;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** A copy of Linux's links and addresses. */
final class HostTables {
  private final Map<Integer, LinkMessage> links = new HashMap<>();
  private final Map<String, LinkMessage> linksByName = new HashMap<>();
  private final List<AddressMessage> addresses = new ArrayList<>();

  static HostTables read(NetlinkSocket kernel) throws IOException {
    HostTables tables = new HostTables();
    kernel
        .list("the interfaces", LinkMessage::requestDump, LinkMessage::decode)
        .forEach(tables::put);
    kernel
        .list("the addresses", AddressMessage::requestDump, AddressMessage::decode)
        .forEach(address -> tables.update(address, !address.duplicate()));
    return tables;
  }

  /** Applies a message, and returns whether it was about a link or an address. */
  boolean accept(Message message) {
    switch (message.type()) {
      case LinkMessage.NEW, LinkMessage.DELETE -> {
        LinkMessage link = LinkMessage.decode(message);
        if (link != null && message.type() == LinkMessage.NEW) {
          put(link);
        } else if (link != null) {
          forget(link);
          addresses.removeIf(address -> address.ifindex() == link.index());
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

  @Nullable LinkMessage link(String name) {
    return linksByName.get(name);
  }

  @Nullable LinkMessage link(int index) {
    return links.get(index);
  }

  /** Every interface, by index. */
  List<LinkMessage> links() {
    return links.values().stream().sorted(Comparator.comparingInt(LinkMessage::index)).toList();
  }

  /** The interfaces that belong to a bond, a bridge or a VRF. */
  List<LinkMessage> membersOf(LinkMessage master) {
    return links.values().stream().filter(link -> link.master() == master.index()).toList();
  }

  /** The VRF that an interface is or belongs to, or null. */
  @Nullable LinkMessage vrfOf(@Nullable LinkMessage link) {
    LinkMessage vrf = link == null || link.stacking().isVrf() ? link : links.get(link.master());
    return vrf != null && vrf.stacking().isVrf() ? vrf : null;
  }

  /** The table of that VRF, or 0. */
  int vrfTable(@Nullable LinkMessage link) {
    LinkMessage vrf = vrfOf(link);
    return vrf == null ? 0 : vrf.stacking().table();
  }

  /** The bond or bridge that an interface belongs to, or null. */
  @Nullable LinkMessage ownerOf(LinkMessage link) {
    return vrfOf(link) == null ? links.get(link.master()) : null;
  }

  boolean carriesVlans(LinkMessage link) {
    return links.values().stream()
        .anyMatch(upper -> upper.stacking().isVlan() && upper.stacking().lower() == link.index());
  }

  /**
   * The macvlans on an interface and in its VRF, such as VRRP makes for its virtual MAC addresses.
   */
  List<LinkMessage> macvlansOn(@Nullable LinkMessage link) {
    return links.values().stream()
        .filter(upper ->
            link != null
                && upper.stacking().isMacvlan()
                && upper.stacking().lower() == link.index()
                && upper.master() == link.master())
        .sorted(Comparator.comparingInt(LinkMessage::index))
        .toList();
  }

  /** An interface's addresses, the oldest first. */
  List<AddressMessage> addressesOf(LinkMessage link) {
    return addresses.stream().filter(address -> address.ifindex() == link.index()).toList();
  }

  /**
   * The destinations that Linux takes for its own in the VRF with this table, or with 0 outside
   * any: every address, and on the loopback interface an IPv4 address's whole network.
   */
  Set<Prefix> ownDestinations(int vrfTable) {
    Set<Prefix> own = new HashSet<>();
    for (AddressMessage entry : addresses) {
      Address address = entry.address();
      LinkMessage link = links.get(entry.ifindex());
      if (link == null || vrfTable(link) != vrfTable || Scope.isLinkOnly(address)) {
        continue;
      }
      boolean wholeNetwork = link.loopback() && address.family() == Family.IPV4;
      own.add(wholeNetwork && !entry.noPrefixRoute() ? entry.network() : Prefix.host(address));
    }
    return own;
  }

  Set<Address> addressesIn(int vrfTable) {
    return addresses.stream()
        .filter(address -> vrfTable(links.get(address.ifindex())) == vrfTable)
        .map(AddressMessage::address)
        .collect(Collectors.toCollection(HashSet::new));
  }

  private void put(LinkMessage link) {
    forget(link);
    links.put(link.index(), link);
    linksByName.put(link.name(), link);
  }

  private void forget(LinkMessage link) {
    LinkMessage old = links.remove(link.index());
    if (old != null) {
      linksByName.remove(old.name(), old);
    }
  }

  private void update(AddressMessage address, boolean present) {
    for (int i = 0; i < addresses.size(); i++) {
      AddressMessage known = addresses.get(i);
      if (known.ifindex() == address.ifindex()
          && known.address().equals(address.address())
          && known.network().equals(address.network())) {
        if (present) {
          addresses.set(i, address);
        } else {
          addresses.remove(i);
        }
        return;
      }
    }
    if (present) {
      addresses.add(address);
    }
  }
}
