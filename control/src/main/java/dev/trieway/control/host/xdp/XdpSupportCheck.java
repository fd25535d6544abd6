package dev.trieway.control.host.xdp;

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

/** Decides how much of XDP an interface can use at present. */
public final class XdpSupportCheck {
  private final InterfaceTable interfaces;
  private final RedirectTargets targets;

  public XdpSupportCheck(InterfaceTable interfaces) throws IOException {
    this(RedirectTargets.read(interfaces));
  }

  public XdpSupportCheck(RedirectTargets targets) {
    this.interfaces = targets.interfaces();
    this.targets = targets;
  }

  /** {@return the parts of XDP that a port should be opened with} */
  public XdpSupport of(PortConfig port, Config config) throws IOException {
    LinkMessage link = interfaces.linkOf(port);
    return link == null ? XdpSupport.FULL : forPort(port, config, link, forForwarding(link));
  }

  /** {@return the map of the host's addresses for an interface} */
  public HostAddressMap addressMap(String device, HostAddressMaps maps) throws IOException {
    return maps.of(interfaces.vrfTable(interfaces.link(device)), interfaces);
  }

  /** {@return whether a port or one of its sub-ports has a filter} */
  public static boolean isFiltered(PortConfig port, Config config) {
    return hasFilter(port, config)
        || subPorts(port, config).anyMatch(subPort -> hasFilter(subPort, config));
  }

  /** {@return the parts of XDP that can be used to forward on the interface} */
  public XdpSupport forForwarding(LinkMessage link) throws IOException {
    LinkInfo info = link.info();
    LinkMessage trunk = interfaces.link(info.lower());
    if (!link.ethernet()) {
      return XdpSupport.none("XDP needs Ethernet");
    } else if (info.kind().equals("bridge")) {
      return XdpSupport.none("a bridge cannot run XDP");
    } else if (info.isVlan()) {
      return XdpSupport.none(
          "a VLAN device cannot run XDP"
              + (trunk != null && StackedDevices.isTrunkOf(trunk, link)
                  ? "; make " + trunk.name() + " an xdp port too, and reload"
                  : ""));
    }
    // A program on a veth turns off its peer's segmentation offload, so attach one only if it can
    // send.
    String noGain = hasVeth(link) ? targets.whyCannotSend(link) : null;
    String obstacle =
        noGain != null ? noGain : VlanOffloads.obstacle(StackedDevices.nicsOf(link, interfaces));
    if (obstacle != null) {
      return XdpSupport.none(obstacle);
    }
    String noSockets =
        whyNoSockets(NetworkDevice.find(link.name()).driver(), interfaces.carriesVlans(link));
    return noSockets == null ? XdpSupport.FULL : XdpSupport.withoutSockets(noSockets);
  }

  /**
   * Adjusts the support to a port's config. With {@code beside_linux} only a program can filter, so
   * a port with a filter gets a program even where that cannot forward.
   */
  public XdpSupport forPort(
      PortConfig port, Config config, LinkMessage link, XdpSupport forForwarding)
      throws IOException {
    boolean onlyFilters =
        !forForwarding.program()
            && config.forwarding().besideLinux()
            && link.ethernet()
            && isFiltered(port, config)
            && (subPorts(port, config).noneMatch(subPort -> hasFilter(subPort, config))
                || VlanOffloads.obstacle(StackedDevices.nicsOf(link, interfaces)) == null);
    return (onlyFilters ? XdpSupport.withoutSockets(forForwarding.why()) : forForwarding)
        .with(
            port.type() instanceof PortType.Xdp xdp && !xdp.inKernel(),
            link.info().isBond() && hasVeth(link));
  }

  /**
   * An AF_XDP socket receives only its own device's frames, not those of a bond's member or of a
   * VF.
   */
  static @Nullable String whyNoSockets(String driver, boolean isTrunk) {
    return switch (driver) {
      case "bonding" -> "AF_XDP does not work on a bond";
      case "hv_netvsc" -> "AF_XDP would lose the frames that come by its VF";
      default -> isTrunk ? "AF_XDP would keep frames from its VLAN devices" : null;
    };
  }

  private boolean hasVeth(LinkMessage link) {
    return StackedDevices.nicsOf(link, interfaces).stream()
        .anyMatch(nic -> nic.info().peer() != null);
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
