package dev.trieway.control.host.xdp;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.host.interfaces.StackedDevices;
import dev.trieway.control.netlink.LinkInfo;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.port.xdp.HostAddressMap;
import dev.trieway.forwarder.port.xdp.XdpSupport;
import java.io.IOException;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Decides how much of XDP suits an interface at present. */
public final class XdpSupportCheck {
  private final InterfaceTable tables;
  private final RedirectTargets senders;

  public XdpSupportCheck(InterfaceTable tables) throws IOException {
    this(RedirectTargets.read(tables));
  }

  XdpSupportCheck(RedirectTargets senders) {
    this.tables = senders.tables();
    this.senders = senders;
  }

  /** {@return the way in which to open an {@code xdp} port} */
  public XdpSupport of(PortConfig port, Config config) throws IOException {
    LinkMessage link = tables.link(requireNonNull(port.linuxInterface()));
    return link == null ? XdpSupport.FULL : forPort(port, config, link, toForward(link));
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
  public XdpSupport toForward(LinkMessage link) throws IOException {
    LinkInfo stacking = link.stacking();
    LinkMessage trunk = tables.link(stacking.lower());
    if (!link.ethernet()) {
      return XdpSupport.none("XDP needs Ethernet");
    } else if (stacking.kind().equals("bridge")) {
      return XdpSupport.none("a bridge cannot run XDP");
    } else if (stacking.isVlan()) {
      return XdpSupport.none(
          "a VLAN device cannot run XDP"
              + (trunk != null && StackedDevices.isTrunkOf(trunk, link)
                  ? "; make " + trunk.name() + " an xdp port too, and reload"
                  : ""));
    }
    // A program costs a veth's peer its large frames, and so must gain something.
    String noGain = hasVeth(link) ? senders.lack(link) : null;
    String obstacle =
        noGain != null ? noGain : VlanOffloads.obstacle(StackedDevices.cardsOf(link, tables));
    if (obstacle != null) {
      return XdpSupport.none(obstacle);
    }
    String noSockets =
        whyNoSockets(NetworkDevice.find(link.name()).driver(), tables.carriesVlans(link));
    return noSockets == null ? XdpSupport.FULL : XdpSupport.withoutSockets(noSockets);
  }

  /**
   * Beside Linux only a program can filter, so a port with a filter keeps one that does no more.
   */
  public XdpSupport forPort(PortConfig port, Config config, LinkMessage link, XdpSupport toForward)
      throws IOException {
    boolean onlyFilters =
        !toForward.program()
            && config.forwarding().besideLinux()
            && link.ethernet()
            && isFiltered(port, config)
            && (subPorts(port, config).noneMatch(subPort -> hasFilter(subPort, config))
                || VlanOffloads.obstacle(StackedDevices.cardsOf(link, tables)) == null);
    return (onlyFilters ? XdpSupport.withoutSockets(toForward.why()) : toForward)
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
    return StackedDevices.cardsOf(link, tables).stream()
        .anyMatch(card -> card.stacking().peer() != null);
  }

  private static boolean hasFilter(PortConfig port, Config config) {
    return config.policy().filters().stream().anyMatch(filter -> filter.port().equals(port.name()));
  }

  public static Stream<PortConfig> subPorts(PortConfig port, Config config) {
    return config.ports().stream()
        .filter(other ->
            other.type() instanceof PortType.Vlan vlan && vlan.parent().equals(port.name()));
  }
}
