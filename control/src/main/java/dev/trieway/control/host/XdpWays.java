package dev.trieway.control.host;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.Stacking;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.port.xdp.HostAddressMap;
import dev.trieway.forwarder.port.xdp.XdpWay;
import java.io.IOException;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Decides how much of XDP suits an interface at present. */
public final class XdpWays {
  private final HostTables tables;
  private final Senders senders;

  XdpWays(HostTables tables, Senders senders) {
    this.tables = tables;
    this.senders = senders;
  }

  /** {@return the ways for the host as it is now} */
  public static XdpWays read() throws IOException {
    try (NetlinkSocket kernel = NetlinkSocket.forRequests()) {
      HostTables tables = HostTables.read(kernel);
      return new XdpWays(tables, Senders.read(tables));
    }
  }

  /** {@return the way in which to open an {@code xdp} port} */
  public XdpWay of(PortConfig port, Config config) throws IOException {
    LinkMessage link = tables.link(requireNonNull(port.linuxInterface()));
    return link == null ? XdpWay.FULL : forPort(port, config, link, toForward(link));
  }

  /** {@return the map of the host's addresses for an interface} */
  public HostAddressMap addressMap(String device, HostAddressMaps maps) throws IOException {
    return maps.of(tables.vrfTable(tables.link(device)), tables);
  }

  /** {@return whether a port or one of its sub-ports has a filter} */
  public static boolean isFiltered(PortConfig port, Config config) {
    return hasFilter(port, config)
        || subPorts(port, config).anyMatch(subPort -> hasFilter(subPort, config));
  }

  /** {@return the way that suits forwarding} */
  XdpWay toForward(LinkMessage link) throws IOException {
    Stacking stacking = link.stacking();
    LinkMessage trunk = tables.link(stacking.lower());
    if (!link.ethernet()) {
      return XdpWay.none("XDP needs Ethernet");
    } else if (stacking.kind().equals("bridge")) {
      return XdpWay.none("a bridge cannot run XDP");
    } else if (stacking.isVlan()) {
      return XdpWay.none(
          "a VLAN device cannot run XDP"
              + (trunk != null && Stacks.isTrunkOf(trunk, link)
                  ? "; make " + trunk.name() + " an xdp port too, and reload"
                  : ""));
    }
    // A program costs a veth's peer its large frames, and so must gain something.
    String noGain = hasVeth(link) ? senders.lack(link) : null;
    String obstacle = noGain != null ? noGain : VlanOffloads.obstacle(Stacks.cardsOf(link, tables));
    if (obstacle != null) {
      return XdpWay.none(obstacle);
    }
    String noSockets =
        whyNoSockets(NetworkDevice.find(link.name()).driver(), tables.carriesVlans(link));
    return noSockets == null ? XdpWay.FULL : XdpWay.withoutSockets(noSockets);
  }

  /**
   * Beside Linux only a program can filter, so a port with a filter keeps one that does no more.
   */
  XdpWay forPort(PortConfig port, Config config, LinkMessage link, XdpWay toForward)
      throws IOException {
    boolean onlyFilters =
        !toForward.program()
            && config.forwarding().besideLinux()
            && link.ethernet()
            && isFiltered(port, config)
            && (subPorts(port, config).noneMatch(subPort -> hasFilter(subPort, config))
                || VlanOffloads.obstacle(Stacks.cardsOf(link, tables)) == null);
    return (onlyFilters ? XdpWay.withoutSockets(toForward.why()) : toForward)
        .with(
            port.type() instanceof PortType.Xdp xdp && !xdp.inKernel(),
            link.stacking().isBond() && hasVeth(link));
  }

  /** A socket takes only the frames of its own device, and not those of a member or of a VF. */
  static @Nullable String whyNoSockets(String driver, boolean isTrunk) {
    return switch (driver) {
      case "bonding" -> "AF_XDP does not work on a bond";
      case "hv_netvsc" -> "AF_XDP would lose the frames that come by its VF";
      default -> isTrunk ? "AF_XDP would keep frames from its VLAN devices" : null;
    };
  }

  private boolean hasVeth(LinkMessage link) {
    return Stacks.cardsOf(link, tables).stream().anyMatch(card -> card.stacking().peer() != null);
  }

  private static boolean hasFilter(PortConfig port, Config config) {
    return config.policy().filters().stream().anyMatch(filter -> filter.port().equals(port.name()));
  }

  static Stream<PortConfig> subPorts(PortConfig port, Config config) {
    return config.ports().stream()
        .filter(other ->
            other.type() instanceof PortType.Vlan vlan && vlan.parent().equals(port.name()));
  }
}
