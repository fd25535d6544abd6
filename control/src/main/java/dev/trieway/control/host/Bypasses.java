package dev.trieway.control.host;

import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.control.netlink.ChainMessage;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.OptionFilter;
import dev.trieway.control.netlink.RuleMessage;
import dev.trieway.control.netlink.TcMessage;
import dev.trieway.forwarder.linux.LegacyFirewall;
import dev.trieway.forwarder.port.PortSettings.ReversePath;
import java.io.IOException;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Set;

/** Finds what an operator has set up in Linux for transit traffic, which never meets it. */
final class Bypasses {
  private static final String SEE_RULES = "; see `nft list ruleset`";
  private static final String USE_FILTER = ", and use the port's `filter`";

  private final Set<String> found = new LinkedHashSet<>();
  private final NetlinkSocket kernel;
  private final List<ChainMessage> chains = activeChains();
  private final List<TcMessage> disciplines;

  private Bypasses(NetlinkSocket kernel) throws IOException {
    this.kernel = kernel;
    disciplines = TcMessage.disciplines(kernel);
  }

  /** {@return each in words, with the command that shows it} */
  static Set<String> find(List<PortConfig> ports, HostTables tables, NetlinkSocket kernel)
      throws IOException {
    Bypasses bypasses = new Bypasses(kernel);
    bypasses.onHost();
    XdpWays ways = new XdpWays(tables, Senders.read(tables));
    for (PortConfig port : ports) {
      LinkMessage link = tables.link(Objects.requireNonNull(port.linuxInterface()));
      if (link != null) {
        bypasses.onInput(port, link);
        // A packet socket sends as the host does. A sub-port sends beneath its VLAN device.
        if (port.type() instanceof PortType.Vlan
            || (port.type() instanceof PortType.Xdp && ways.toForward(link).program())) {
          bypasses.onOutput(link);
        }
      }
    }
    return bypasses.found;
  }

  private void onHost() throws IOException {
    if (KernelSilence.rules(kernel).stream()
        .anyMatch(rule ->
            rule.protocol() != RuleMessage.PROTOCOL_KERNEL && !KernelSilence.isOurs(rule))) {
      found.add("the host's policy routing; see `ip rule` and `ip -6 rule`");
    }
    for (ChainMessage chain : chains) {
      if (chain.nat()) {
        found.add("the host's NAT" + name(chain) + SEE_RULES);
      } else if (chain.transit()) {
        String hook =
            chain.forward() ? "forward" : chain.prerouting() ? "prerouting" : "postrouting";
        found.add("the host's " + hook + "-chain firewall" + name(chain) + SEE_RULES + USE_FILTER);
      }
    }
    for (LegacyFirewall firewall : LegacyFirewall.values()) {
      for (String table : firewall.transitTables()) {
        found.add(
            "the table %s of %s; see `%s-save`"
                .formatted(table, firewall.command(), firewall.command()));
      }
    }
  }

  /** On a {@code packet} port these count the packets and drop them, but only Linux's copy. */
  private void onInput(PortConfig port, LinkMessage link) throws IOException {
    String device = link.name();
    for (ChainMessage chain : chains) {
      if (!chain.egress() && chain.isOn(device)) {
        found.add("the ingress chain of " + device + name(chain) + SEE_RULES + USE_FILTER);
      }
    }
    for (TcMessage discipline : disciplines) {
      if (discipline.ifindex() == link.index() && discipline.actsOnInput(kernel)) {
        found.add(
            "the tc filters of %s; see `tc filter show dev %s ingress`".formatted(device, device)
                + USE_FILTER);
      }
    }
    ReversePath linux = new LinuxForwarding(device).reversePath();
    if (linux != ReversePath.OFF && port.rpFilter() == ReversePath.OFF) {
      found.add(
          "the sysctl rp_filter of %s; give port %s rp_filter = \"%s\""
              .formatted(device, port.name(), linux.name().toLowerCase(Locale.ROOT)));
    }
  }

  private void onOutput(LinkMessage link) throws IOException {
    String device = link.name();
    String mend = ", and make it a packet port if it must not";
    for (ChainMessage chain : chains) {
      if (chain.egress() && chain.isOn(device)) {
        found.add("the egress chain of " + device + name(chain) + SEE_RULES + mend);
      }
    }
    for (TcMessage discipline : disciplines) {
      if (discipline.ifindex() == link.index() && discipline.actsOnOutput(kernel)) {
        found.add(
            "the qdisc %s of %s; see `tc qdisc show dev %s`"
                    .formatted(discipline.kind(), device, device)
                + mend);
      }
    }
  }

  private static String name(ChainMessage chain) {
    return " (table " + chain.table() + ", chain " + chain.name() + ")";
  }

  private static List<ChainMessage> activeChains() {
    try (NetlinkSocket netfilter = NetlinkSocket.forNetfilter()) {
      return ChainMessage.list(netfilter).stream()
          .filter(chain -> chain.active() && !chain.table().startsWith(OptionFilter.TABLE_PREFIX))
          .toList();
    } catch (IOException _) {
      // Either the kernel has no nftables, or CAP_NET_ADMIN is missing and already reported.
      return List.of();
    }
  }
}
