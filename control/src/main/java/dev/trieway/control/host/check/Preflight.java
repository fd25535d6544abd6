package dev.trieway.control.host.check;

import dev.trieway.config.Config;
import dev.trieway.config.KernelConfig;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problem;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.host.interfaces.LinuxForwarding;
import dev.trieway.control.host.interfaces.StackedDevices;
import dev.trieway.control.host.netfilter.TransitForecast;
import dev.trieway.control.host.ports.Leftover;
import dev.trieway.control.host.xdp.BesideLinuxCheck;
import dev.trieway.control.netlink.AddressMessage;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.linux.Capability;
import dev.trieway.forwarder.port.InterfaceAddress;
import java.io.IOException;
import java.util.EnumSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.stream.Collectors;

/**
 * Checks that this machine has what a config needs, and names the command that fixes each problem.
 * It changes nothing.
 */
public final class Preflight {
  private static final String STANDS_ASIDE =
      "Trieway stands aside: Linux gets what %s by %s, for %s";

  private final Place place;
  private final Problems problems;
  private final boolean isStart;

  private Preflight(Place place, Problems problems, boolean isStart) {
    this.isStart = isStart;
    this.place = place;
    this.problems = problems;
  }

  /**
   * Adds the errors and warnings. A config with no port on a Linux interface has none.
   *
   * @param isStart whether problems that a running router would survive are only warnings
   */
  public static void check(Config config, Problems problems, boolean isStart) {
    check(config, problems, isStart, true);
  }

  /**
   * Like {@link #check}, for the ports that a reload opens. It skips the problems of the whole
   * host.
   */
  public static void checkNewPorts(Config config, Problems problems) {
    check(config, problems, false, false);
  }

  private static void check(Config config, Problems problems, boolean isStart, boolean wholeHost) {
    List<PortConfig> ports = config.linuxPorts();
    if (ports.isEmpty()) {
      return;
    }
    Preflight preflight =
        new Preflight(Place.wholeFile(config.file().toString()), problems, isStart);
    preflight.checkCapabilities(ports, config.forwarding().besideLinux());
    try (NetlinkSocket kernel = NetlinkSocket.forRequests()) {
      InterfaceTable interfaces = InterfaceTable.read(kernel);
      ports.forEach(port -> preflight.checkInterface(port, interfaces));
      for (PortConfig port : ports) {
        preflight.checkStack(port, config, interfaces);
      }
      new XdpPreflight(config, interfaces, kernel, problems, isStart).check();
      if (wholeHost && !isStart) {
        for (Leftover each : Leftover.find(kernel, interfaces, Leftover.Own.NOTHING)) {
          preflight.warn(
              "an earlier router has left "
                  + each
                  + "; `trieway linger stop` or a start removes that");
        }
      }
      boolean besideLinux = config.forwarding().besideLinux();
      if (besideLinux) {
        preflight.checkBesideLinux(config, ports, interfaces, kernel);
      } else {
        if (wholeHost) {
          LinuxForwarding.enabledSysctls(ports.stream().map(PortConfig::linuxInterface).toList())
              .forEach(on -> preflight.errorUnlessStart(LinuxForwarding.warning(on)));
        }
        String lost =
            Capability.CAP_NET_ADMIN.isHeld() ? TransitForecast.lostTransit(config) : null;
        if (lost != null) {
          preflight.errorUnlessStart(lost);
        }
      }
      if (!besideLinux || config.forwarding().bypassFirewall()) {
        BypassCheck.find(config, ports, interfaces, kernel)
            .forEach(what -> preflight.warn("transit traffic bypasses " + what));
      }
    } catch (IOException e) {
      problems.error(preflight.place, "cannot ask Linux about its interfaces: " + e.getMessage());
    }
  }

  private void checkBesideLinux(
      Config config, List<PortConfig> ports, InterfaceTable interfaces, NetlinkSocket kernel)
      throws IOException {
    BesideLinuxCheck besideLinuxCheck = new BesideLinuxCheck(config, interfaces, kernel);
    for (PortConfig port : problems.hasErrors() ? List.<PortConfig>of() : ports) {
      LinkMessage link = interfaces.linkOf(port);
      if (link == null) {
        continue;
      }
      LinuxForwarding linux = new LinuxForwarding(link.name());
      if (linux.whyNotForwarding(Family.IPV4) != null
          && linux.whyNotForwarding(Family.IPV6) != null) {
        warn(
            "Linux forwards nothing that comes in by "
                + link.name()
                + ", so neither will Trieway; run: sysctl -w net.ipv4.ip_forward=1");
      }
      BesideLinuxCheck.Limits limits = besideLinuxCheck.of(port, link);
      limits =
          config.forwarding().bypassFirewall()
              ? limits
              : limits.and(BesideLinuxCheck.tcxLimits(link));
      if (limits.input() != null) {
        warn(STANDS_ASIDE.formatted("comes in", link.name(), limits.input()));
      }
      if (limits.output() != null) {
        warn(STANDS_ASIDE.formatted("goes out", link.name(), limits.output()));
      }
    }
  }

  private void checkCapabilities(List<PortConfig> ports, boolean besideLinux) {
    Set<Capability> needed = EnumSet.of(Capability.CAP_NET_ADMIN);
    if (besideLinux) {
      needed.add(Capability.CAP_PERFMON);
    }
    for (PortConfig port : ports) {
      if (port.type() instanceof PortType.Packet) {
        needed.add(Capability.CAP_NET_RAW);
      } else if (port.type() instanceof PortType.Xdp) {
        needed.addAll(List.of(Capability.CAP_NET_RAW, Capability.CAP_IPC_LOCK, Capability.CAP_BPF));
      }
    }
    List<String> missing = needed.stream().filter(c -> !c.isHeld()).map(Enum::name).toList();
    if (!missing.isEmpty()) {
      String grant =
          needed.stream()
              .map(capability -> capability.name().replace("CAP_", "+").toLowerCase(Locale.ROOT))
              .collect(Collectors.joining(","));
      problems.error(
          place,
          "these ports need "
              + String.join(", ", missing)
              + "; run as root, or: sudo setpriv --reuid=$(id -u) --regid=$(id -g) --init-groups"
              + (" --inh-caps=" + grant + " --ambient-caps=" + grant + " trieway run ...")
              + " (under systemd, set AmbientCapabilities=)");
    }
  }

  private void checkInterface(PortConfig port, InterfaceTable interfaces) {
    String name = port.linuxInterface();
    if (name == null || name.equals(port.tap())) {
      return;
    }
    String subject = "port " + port.name() + ": ";
    LinkMessage link = interfaces.link(name);
    if (link == null) {
      String advice =
          isStart
              ? "; the port is absent until it comes"
              : "; `ip link show` lists those that exist: name one with `interface`, or make it with `ip link add`";
      errorUnlessStart(subject + "there is no interface " + name + advice);
      return;
    }
    if (!link.ethernet() && !(link.bareIp() && port.type() instanceof PortType.Packet)) {
      problems.error(
          place,
          subject
              + name
              + " is not an Ethernet interface"
              + (link.bareIp()
                  ? "; give the port type = \"packet\""
                  : ", nor a point-to-point one"));
    }
    LinkMessage master = interfaces.ownerOf(link);
    if (master != null) {
      warn(subject + name + " belongs to " + master.name() + "; make that the port instead");
    }
    if (port.mac() != null && port.mac().bits() != link.mac()) {
      errorUnlessStart(
          "%sLinux answers ARP and NDP on %s with %s; remove `mac`, or run: ip link set %s address %s"
              .formatted(subject, name, new MacAddress(link.mac()), name, port.mac()));
    }
    if (!link.enabled()) {
      warn(subject + name + " is down; run: ip link set " + name + " up");
    }
    Set<Address> present =
        interfaces.addressesOf(link).stream()
            .map(AddressMessage::address)
            .collect(Collectors.toSet());
    for (InterfaceAddress wanted : port.addresses()) {
      if (!present.contains(wanted.address())) {
        warn(
            subject
                + ("Linux does not have " + wanted.address() + ", so nothing answers for it;")
                + (" run: ip address add " + wanted + " dev " + name));
      }
    }
  }

  private void checkStack(PortConfig port, Config config, InterfaceTable interfaces) {
    LinkMessage link = interfaces.linkOf(port);
    if (link == null) {
      return;
    }
    String subject = "port " + port.name() + ": ";
    if (!StackedDevices.fits(port, link, config, interfaces)) {
      errorUnlessStart(subject + link.name() + " is another VLAN's device; see `ip -d link`");
    }
    LinkMessage lower = interfaces.link(link.info().lower());
    if (Set.of("macvlan", "ipvlan").contains(link.info().kind())
        && lower != null
        && !config.forwarding().besideLinux()
        && config.ports().stream()
            .anyMatch(other ->
                other.type() instanceof PortType.Xdp
                    && lower.name().equals(other.linuxInterface()))) {
      problems.error(
          place,
          subject
              + "the xdp port on "
              + lower.name()
              + " would take its frames; make that a packet port");
    }
    KernelConfig kernel = config.kernel();
    if (kernel != null
        && interfaces.vrfOf(link) != null
        && !config.forwarding().besideLinux()
        && !kernel.tables().contains(port.table())) {
      warn(
          subject
              + "its VRF's routes are not copied; add "
              + TableIds.name(port.table())
              + " to `tables` in [kernel]");
    }
  }

  private void warn(String cause) {
    problems.warn(place, cause);
  }

  /** A running router would survive this problem, so at a start it is only a warning. */
  private void errorUnlessStart(String cause) {
    problems.add(new Problem(place, cause, isStart));
  }
}
