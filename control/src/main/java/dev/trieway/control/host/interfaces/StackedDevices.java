package dev.trieway.control.host.interfaces;

import dev.trieway.config.Config;
import dev.trieway.config.KernelConfig;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.forwarder.port.PortSettings.ReversePath;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;

/** What Linux's bonds, bridges, VLAN devices and VRFs mean for the ports on them. */
public final class StackedDevices {
  private StackedDevices() {}

  /**
   * {@return the config, with what Linux's devices imply} An {@code xdp} port on an 802.1Q device
   * becomes a sub-port of the {@code xdp} port on its trunk, where the program runs. A port in a
   * VRF gets its table; beside Linux, the copy of Linux's routes does. A port without {@code
   * rp_filter} keeps its interface's strict check.
   */
  public static Config resolve(Config config, Problems problems) {
    if (config.linuxPorts().isEmpty()) {
      return config;
    }
    try {
      return resolve(config, InterfaceTable.read());
    } catch (IOException e) {
      problems.error(
          Place.wholeFile(config.file().toString()),
          "cannot ask Linux about its interfaces: " + e.getMessage());
      return config;
    }
  }

  private static Config resolve(Config config, InterfaceTable interfaces) {
    boolean besideLinux = config.forwarding().besideLinux();
    List<PortConfig> ports = new ArrayList<>();
    Set<Integer> vrfTables = new LinkedHashSet<>();
    for (PortConfig port : config.ports()) {
      LinkMessage link = interfaces.linkOf(port);
      if (link == null) {
        ports.add(port);
        continue;
      }
      PortConfig typed = port.withType(typeOf(port, link, config, interfaces));
      if (!besideLinux
          && port.rpFilter() == null
          && new LinuxForwarding(link.name()).reversePath() == ReversePath.STRICT) {
        typed = typed.withRpFilter(ReversePath.STRICT_IPV4);
      }
      ports.add(besideLinux ? typed : typed.withTable(tableOf(port, link, interfaces)));
      vrfTables.add(interfaces.vrfTable(link));
    }
    vrfTables.remove(0);
    KernelConfig kernel = config.kernel();
    return config.withPortsAndKernel(
        ports, besideLinux && kernel != null ? kernel.alsoCopying(vrfTables) : kernel);
  }

  /** {@return a bond's members, or else the interface itself} */
  public static List<LinkMessage> nicsOf(LinkMessage link, InterfaceTable interfaces) {
    return link.info().isBond() ? interfaces.membersOf(link) : List.of(link);
  }

  /**
   * {@return the interface and the others that its packets traverse: its VRF, its trunk and a
   * bond's members}
   */
  public static Set<LinkMessage> traversedBy(LinkMessage link, InterfaceTable interfaces) {
    Set<LinkMessage> all = new LinkedHashSet<>(Set.of(link));
    LinkMessage trunk = link.info().isVlan() ? interfaces.link(link.info().lower()) : link;
    Stream.of(interfaces.vrfOf(link), trunk).filter(Objects::nonNull).forEach(all::add);
    all.addAll(nicsOf(trunk == null ? link : trunk, interfaces));
    return all;
  }

  public static int tableOf(PortConfig port, LinkMessage link, InterfaceTable interfaces) {
    int vrfTable = interfaces.vrfTable(link);
    return port.table() == TableIds.MAIN && vrfTable != 0 ? vrfTable : port.table();
  }

  /** {@return whether the kernel path can carry a VLAN device's frames on this interface} */
  public static boolean isTrunkOf(LinkMessage trunk, LinkMessage link) {
    return link.info().vlan() > 0
        && link.info().lower() == trunk.index()
        && !Set.of("vlan", "bridge").contains(trunk.info().kind());
  }

  /**
   * {@return false if a sub-port's interface is the device of another VLAN, or on another trunk}
   */
  public static boolean fits(
      PortConfig port, LinkMessage link, Config config, InterfaceTable interfaces) {
    if (!(port.type() instanceof PortType.Vlan vlan) || !link.info().isVlan()) {
      return true;
    }
    LinkMessage trunk = interfaces.link(link.info().lower());
    String parent = config.port(vlan.parent()).map(PortConfig::linuxInterface).orElse(null);
    return link.info().vlan() == vlan.id()
        && (parent == null || (trunk != null && trunk.name().equals(parent)));
  }

  private static PortType typeOf(
      PortConfig port, LinkMessage link, Config config, InterfaceTable interfaces) {
    LinkMessage trunk = interfaces.link(link.info().lower());
    if (port.type() instanceof PortType.Xdp xdp
        && xdp.inKernel()
        && trunk != null
        && isTrunkOf(trunk, link)) {
      for (PortConfig other : config.ports()) {
        if (other.type() instanceof PortType.Xdp && trunk.name().equals(other.linuxInterface())) {
          return new PortType.Vlan(other.name(), link.info().vlan(), link.name());
        }
      }
    }
    return port.type();
  }
}
