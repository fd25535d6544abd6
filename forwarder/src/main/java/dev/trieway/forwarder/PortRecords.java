package dev.trieway.forwarder;

import static java.util.Objects.requireNonNull;

import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.kernel.KernelPath;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.port.PortDriver.Feature;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.XdpHook;
import dev.trieway.forwarder.table.NextHopTable;
import dev.trieway.forwarder.table.PortTable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Keeps the ports' records in the {@link PortTable}, and their XDP programs, up to date. */
final class PortRecords {
  private final PortTable table;
  private volatile @Nullable KernelPath kernel;
  private @Nullable String whyNoKernel = "the kernel path is off";
  private boolean besideLinux;

  /**
   * Removed sub-ports whose VLAN entries must stay, because a held program finds their filters by
   * VLAN.
   */
  private final List<Port> heldSubPorts = new ArrayList<>();

  PortRecords(PortTable table) {
    this.table = table;
  }

  @Nullable KernelPath kernel() {
    return kernel;
  }

  /** {@return the kernel path, or null if it cannot start} Each port then reports the cause. */
  @Nullable KernelPath startKernel(NextHopTable tables, boolean besideLinux) {
    try {
      kernel = new KernelPath(tables, besideLinux);
      whyNoKernel = null;
      this.besideLinux = besideLinux;
    } catch (IOException e) {
      whyNoKernel = e.getMessage();
    }
    return kernel;
  }

  /** Writes what the workers need before they may use a new port. */
  void open(Port port) {

    table.configure(port.number, effectiveSettings(port), port.vlan());
  }

  /** Waits until the XDP programs reflect every change so far. The caller must hold no lock. */
  void awaitPrograms() {
    KernelPath current = kernel;
    if (current != null) {
      current.awaitPrograms();
    }
  }

  /** Asks for a program that suits a port and its sub-ports. */
  void requestProgram(Port root) {
    XdpHook hook = root.driver().hook();
    if (kernel != null && hook != null && hook.isNative()) {
      Map<Integer, PortSettings> members = new LinkedHashMap<>();
      members.put(root.number, root.settings);
      root.subPorts.forEach(each -> members.put(each.number, each.settings));
      kernel.attach(root.number, hook, members);
    }
  }

  /** Writes the records of a changed port or sub-port, and of its sub-ports. */
  void write(Port port) {
    requestProgram(port.root());
    if (port.parent() != null && port.driver().hook() != null) {
      table.setSubPort(port.root().number, port.vlan(), port.number);
    }
    writeRecord(port);
    port.subPorts.forEach(this::writeRecord);
  }

  /** Takes a port off the kernel path. */
  void close(Port port) {
    table.forbid(port.number);
    if (kernel != null && port.parent() == null) {
      kernel.detach(port.number);
    } else if (port.parent() != null && port.driver().hook() != null) {
      if (isHeld(port)) {
        heldSubPorts.add(port);
      } else {
        table.setSubPort(port.root().number, port.vlan(), -1);
      }
      requestProgram(port.root());
    }
  }

  void resume(List<Port> ports) throws LinuxException {
    for (Port port : ports) {
      if (isHeld(port)) {
        requireNonNull(port.driver().hook()).slot().resume();
        write(port.root());
      }
    }
    for (Port old : heldSubPorts) {
      if (ports.stream()
          .noneMatch(
              port -> port.root().number == old.root().number && port.vlan() == old.vlan())) {
        table.setSubPort(old.root().number, old.vlan(), -1);
      }
    }
    heldSubPorts.clear();
  }

  private static boolean isHeld(Port port) {
    XdpHook hook = port.driver().hook();
    return hook != null && hook.slot().isHeld();
  }

  /** {@return what the kernel path can do on a port} It ignores whether the port is up. */
  XdpEligibility eligibility(Port port) {
    XdpHook hook = port.driver().hook();
    if (hook == null) {
      return XdpEligibility.none("it is no xdp port");
    }
    XdpEligibility host = hostEligibility(port);
    if (host.equals(XdpEligibility.none(String.valueOf(host.noOutput())))) {
      return host;
    }
    if (kernel == null || !hook.isNative()) {
      return XdpEligibility.none(
          whyNoKernel != null && hook.isNative() ? whyNoKernel : hook.refusal());
    }
    String fault = kernel.fault(port.root().number, port.settings.table());
    return fault == null
        ? host
        : new XdpEligibility(fault, fault, host.noOutput(), host.mtu(), host.limits());
  }

  /** {@return why a port has no program that filters, or null} */
  @Nullable String filterFault(Port port) {
    XdpHook hook = port.driver().hook();
    if (hook != null && !hook.isNative()) {
      return hook.refusal();
    }
    return kernel == null ? whyNoKernel : kernel.filterFault(port.root().number);
  }

  /** Beside Linux a sub-port is a Linux device with its own sysctls and firewall rules. */
  private XdpEligibility hostEligibility(Port port) {
    return (besideLinux ? port : port.root()).eligibility;
  }

  private void writeRecord(Port port) {
    table.configure(port.number, effectiveSettings(port), port.vlan());
    XdpHook hook = port.driver().hook();
    if (hook != null) {
      XdpEligibility host = hostEligibility(port);
      int flags =
          (host.noIpv4() == null ? PortTable.TAKES_IPV4 : 0)
              | (host.noIpv6() == null ? PortTable.TAKES_IPV6 : 0)
              | (host.noOutput() == null ? PortTable.SENDS : 0)
              | (port.driver().features().contains(Feature.UNMARKED_CHECKSUMS)
                  ? PortTable.UNMARKED_CHECKSUMS
                  : 0);
      if (port.isUp() && hook.isNative() && !isHeld(port)) {
        table.allow(port.number, flags, hook.interfaceIndex(), host.limits());
      } else {
        table.forbid(port.number);
      }
    }
  }

  /** A sub-port without a MAC address has its parent's, and the driver caps the MTU. */
  private PortSettings effectiveSettings(Port port) {
    PortSettings own = port.settings;
    int header = port.driver().linkType().headerLength() + (port.vlan() == 0 ? 0 : Ethernet.TAG);
    int cap = Math.min(port.driver().maxFrameLength() - header, hostEligibility(port).mtu());
    return own.withMac(own.mac().equals(MacAddress.NONE) ? port.root().settings.mac() : own.mac())
        .withMtu(Math.clamp(cap, PortSettings.MIN_MTU, own.mtu()));
  }
}
