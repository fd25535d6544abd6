package dev.trieway.control.host.check;

import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.host.interfaces.LinuxForwarding;
import dev.trieway.control.host.interfaces.LocalScope;
import dev.trieway.control.host.interfaces.StackedDevices;
import dev.trieway.control.host.interfaces.Sysctl;
import dev.trieway.control.host.xdp.RedirectTargets;
import dev.trieway.control.host.xdp.XdpSupportCheck;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.port.PortSettings.ReversePath;
import dev.trieway.forwarder.port.xdp.XdpSupport;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * What this host offers a router. Taking the survey changes nothing, and needs no privileges.
 *
 * @param linuxForwards whether Linux forwards on any interface, in either family
 * @param candidates the interfaces with addresses to route between, and the trunks under them
 */
public record HostSurvey(boolean linuxForwards, List<Candidate> candidates) {
  /**
   * An interface that could be a port.
   *
   * @param kind its kind of device, its driver, or its VLAN and trunk
   * @param noXdp why an {@code xdp} port would gain nothing on it, or null
   * @param vrfTable the table of its VRF, or 0
   */
  public record Candidate(
      String name,
      String kind,
      List<String> addresses,
      @Nullable String noXdp,
      int vrfTable,
      ReversePath reversePath) {}

  /** {@return the host as it is now} */
  public static HostSurvey take() throws IOException {
    InterfaceTable interfaces = InterfaceTable.read();
    boolean forwards =
        Sysctl.forwarding(Family.IPV6, "all").isOn()
            || interfaces.links().stream()
                .anyMatch(link ->
                    Sysctl.forwarding(Family.IPV4, link.name()).isOn()
                        || new Sysctl(Family.IPV6, link.name(), "force_forwarding").isOn());
    return new Surveyor(interfaces, RedirectTargets.read(interfaces), forwards).survey();
  }

  private record Surveyor(InterfaceTable interfaces, RedirectTargets targets, boolean forwards) {
    HostSurvey survey() throws IOException {
      Map<Integer, Candidate> found = new TreeMap<>();
      for (LinkMessage link : interfaces.links()) {
        if (!link.loopback()
            && !Set.of("vrf", "dummy").contains(link.info().kind())
            && interfaces.ownerOf(link) == null
            && !addressesOf(link).isEmpty()) {
          Candidate candidate = describe(link);
          found.put(link.index(), candidate);
          LinkMessage trunk = trunkOf(link);
          if (trunk != null && candidate.noXdp == null) {
            found.put(trunk.index(), describe(trunk));
          }
        }
      }
      return new HostSurvey(forwards, List.copyOf(found.values()));
    }

    private Candidate describe(LinkMessage link) throws IOException {
      LinkMessage trunk = trunkOf(link);
      String kind = link.info().kind();
      if (trunk != null) {
        kind = "VLAN " + link.info().vlan() + " on " + trunk.name();
      } else if (kind.isEmpty()) {
        kind = link.ethernet() ? NetworkDevice.find(link.name()).driver() : "no Ethernet";
      }
      return new Candidate(
          link.name(),
          kind,
          addressesOf(link),
          noXdp(trunk == null ? link : trunk),
          interfaces.vrfTable(link),
          new LinuxForwarding(link.name()).reversePath());
    }

    private @Nullable LinkMessage trunkOf(LinkMessage link) {
      LinkMessage lower = interfaces.link(link.info().lower());
      return lower != null && StackedDevices.isTrunkOf(lower, link) ? lower : null;
    }

    private @Nullable String noXdp(LinkMessage link) throws IOException {
      List<LinkMessage> nics = StackedDevices.nicsOf(link, interfaces);
      if (nics.stream().anyMatch(nic -> nic.info().peer() != null)) {
        // Beside Linux the port costs nothing until its peer is set up for XDP.
        return forwards ? null : "on veth, a packet port keeps TCP's large frames whole";
      }
      XdpSupport support = new XdpSupportCheck(targets).forForwarding(link);
      if (!support.program()) {
        return support.why();
      }
      for (LinkMessage nic : nics) {
        if (!targets.isKnownToRunXdp(nic)) {
          return "the driver of " + nic.name() + " is not known to run XDP";
        }
      }
      return null;
    }

    private List<String> addressesOf(LinkMessage link) {
      return interfaces.addressesOf(link).stream()
          .filter(own -> !LocalScope.isLinkOnly(own.address()))
          .map(own -> own.address() + "/" + own.network().length())
          .toList();
    }
  }
}
