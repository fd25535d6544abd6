package dev.trieway.control.host.check;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.host.interfaces.LinuxForwarding;
import dev.trieway.control.host.ports.LinuxForwardingBlocker;
import dev.trieway.control.host.xdp.BesideLinuxCheck;
import dev.trieway.control.host.xdp.XdpSupportCheck;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.RoutingRule;
import dev.trieway.control.netlink.RuleMessage;
import dev.trieway.forwarder.port.PortSettings.ReversePath;
import java.io.IOException;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;

/** Finds Linux's settings, other than the firewall, that Trieway's transit traffic bypasses. */
final class BypassCheck {
  private BypassCheck() {}

  /** {@return a description of each, with the command that shows it} */
  static Set<String> find(
      Config config, List<PortConfig> ports, InterfaceTable interfaces, NetlinkSocket kernel)
      throws IOException {
    Set<String> found = new LinkedHashSet<>();
    boolean besideLinux = config.forwarding().besideLinux();
    if (!besideLinux
        && LinuxForwardingBlocker.rules(kernel).stream().anyMatch(BypassCheck::picksTable)) {
      found.add("the host's policy routing; see `ip rule` and `ip -6 rule`");
    }
    XdpSupportCheck supportCheck = new XdpSupportCheck(interfaces);
    BesideLinuxCheck besideLinuxCheck = new BesideLinuxCheck(config, interfaces, kernel);
    for (PortConfig port : ports) {
      LinkMessage link = interfaces.linkOf(port);
      if (link == null) {
        continue;
      }
      BesideLinuxCheck.Limits limits =
          besideLinuxCheck.trafficControl(link).and(BesideLinuxCheck.tcxLimits(link));
      if (limits.input() != null) {
        found.add(limits.input() + ", and use the port's `filter`");
      }
      // A packet socket sends through the qdisc. XDP does not, and a sub-port skips its VLAN
      // device.
      boolean sendsPast =
          port.type() instanceof PortType.Vlan
              || (port.type() instanceof PortType.Xdp
                  && supportCheck.forForwarding(link).program());
      if (limits.output() != null && sendsPast) {
        found.add(
            limits.output() + (besideLinux ? "" : ", and make it a packet port if it must not"));
      }
      ReversePath linux = new LinuxForwarding(link.name()).reversePath();
      if (!besideLinux && linux != ReversePath.OFF && port.rpFilter() == null) {
        found.add(
            "the sysctl rp_filter of %s; give port %s rp_filter = \"%s\""
                .formatted(link.name(), port.name(), linux.name().toLowerCase(Locale.ROOT)));
      }
    }
    return found;
  }

  private static boolean picksTable(RuleMessage rule) {
    return rule.protocol() != RuleMessage.PROTOCOL_KERNEL
        && !LinuxForwardingBlocker.isOurs(rule)
        && rule.action() <= RoutingRule.GOTO;
  }
}
