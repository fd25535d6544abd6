package dev.trieway.control.host.check;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problem;
import dev.trieway.config.problem.Problems;
import dev.trieway.control.host.interfaces.InterfaceLocks;
import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.host.interfaces.StackedDevices;
import dev.trieway.control.host.xdp.LingerMarks;
import dev.trieway.control.host.xdp.XdpSupportCheck;
import dev.trieway.control.netlink.LinkInfo;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.XdpMessage;
import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.port.xdp.XdpSupport;
import java.io.IOException;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What {@link Preflight} finds about the interfaces of {@code xdp} ports.
 *
 * @param isStart whether the router is about to start. Attaching then reports a foreign program
 *     anyway.
 */
record XdpPreflight(
    Config config,
    InterfaceTable interfaces,
    NetlinkSocket kernel,
    Problems problems,
    boolean isStart) {
  /** The drivers that drop the carrier whenever a program is attached or replaced. */
  private static final Set<String> RESET_AT_ATTACH = Set.of("bnxt_en", "gve", "igc");

  void check() throws IOException {
    XdpSupportCheck supportCheck = new XdpSupportCheck(interfaces);
    for (PortConfig port : config.ports()) {
      LinkMessage link =
          port.type() instanceof PortType.Xdp xdp ? interfaces.link(xdp.interfaceName()) : null;
      if (link != null && link.ethernet()) {
        XdpSupport support = supportCheck.forForwarding(link);
        if (!support.program()) {
          report(port, "no kernel path: " + support.why(), true);
        }
        if (supportCheck.forPort(port, config, link, support).program()) {
          checkOtherProgram(port, link);
          checkNics(port, link);
        }
      }
    }
  }

  /** {@return the warning for a NIC whose link {@code linger} would reset, or null} */
  static @Nullable String lingerWarning(String nic, String driver) {
    return RESET_AT_ATTACH.contains(driver)
        ? ("with linger the program is attached anew when a table grows or a filter changes, and"
                + " the driver of %s (%s) takes the link down each time; remove `linger`")
            .formatted(nic, driver)
        : null;
  }

  /** A running router's own program is no obstacle to its reload. */
  private void checkOtherProgram(PortConfig port, LinkMessage link) throws IOException {
    XdpMessage attached = XdpMessage.of(kernel, link.index());
    if (attached.programId() != 0
        && !isStart
        && !LingerMarks.isOurs(attached)
        && !InterfaceLocks.isTaken(link.name())) {
      report(
          port,
          ("%s has an XDP program already (%sid %s); stop what attached it, or run:"
                  + " ip link set %1$s xdp off")
              .formatted(
                  link.name(),
                  nameOf(attached.programId()),
                  Integer.toUnsignedString(attached.programId())),
          false);
    }
  }

  private static String nameOf(int programId) {
    try (Descriptor program = Bpf.findProgram(programId)) {
      return "'" + Bpf.describe(program).name() + "', ";
    } catch (LinuxException notPrivileged) {
      return "";
    }
  }

  private void checkNics(PortConfig port, LinkMessage link) throws IOException {
    for (LinkMessage nic : StackedDevices.nicsOf(link, interfaces)) {
      String warning = lingerWarning(nic.name(), NetworkDevice.find(nic.name()).driver());
      if (warning != null && config.forwarding().linger().isPositive()) {
        report(port, warning, true);
      }
    }
    // Only a bond's encap hash policies look past a VLAN tag that is in the frame.
    String better =
        switch (link.info().hashPolicy()) {
          case LinkInfo.HASH_LAYER_3_4 -> "encap3+4";
          case LinkInfo.HASH_LAYER_2_3 -> "encap2+3";
          default -> null;
        };
    if (better != null && XdpSupportCheck.subPorts(port, config).findAny().isPresent()) {
      report(
          port,
          ("the kernel path would send each VLAN neighbour's traffic by one member of %1$s; run:"
                  + " ip link set %1$s type bond xmit_hash_policy %2$s")
              .formatted(link.name(), better),
          true);
    }
  }

  private void report(PortConfig port, String finding, boolean isWarning) {
    Place place = Place.wholeFile(config.file().toString());
    problems.add(new Problem(place, "port " + port.name() + ": " + finding, isWarning));
  }
}
