package dev.trieway.config.toml;

import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Suggestions;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.toml.PortSections.Entry;
import dev.trieway.forwarder.port.InterfaceAddress;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Finds what two ports cannot both have, and what one port needs of another. */
final class PortConflicts {
  private final Map<List<Object>, Place> claims = new HashMap<>();
  private final Map<String, PortConfig> byName = new HashMap<>();

  private PortConflicts() {}

  static void check(List<Entry> entries) {
    PortConflicts conflicts = new PortConflicts();
    entries.forEach(entry -> conflicts.byName.putIfAbsent(entry.port().name(), entry.port()));
    entries.forEach(entry -> conflicts.check(entry.port(), entry.section()));
  }

  private void check(PortConfig port, Section section) {
    if (port.name().isEmpty()
        || !claim(section, "name", "the name " + Terminal.quote(port.name()), "")) {
      return;
    }
    for (InterfaceAddress own : port.addresses()) {
      Object scope = NextHop.isLinkLocal(own.address()) ? port.name() : port.table();
      claim(section, "addresses", "the address " + own.address(), scope);
    }
    String device = port.linuxInterface();
    if (device != null) {
      String key = port.tap() != null ? "tap" : "interface";
      claim(section, key, "the Linux interface " + Terminal.quote(device), "");
    }
    switch (port.type()) {
      case PortType.Udp udp -> claimEndpoint(section, udp.listen());
      case PortType.Vxlan vxlan -> claimEndpoint(section, vxlan.listen());
      case PortType.Memif memif ->
          claim(
              section,
              "id",
              "this id on this socket",
              List.of(memif.socket(), memif.id(), memif.server()));
      case PortType.Pcap pcap -> checkFiles(section, pcap);
      case PortType.Vlan vlan -> checkVlan(section, vlan);
      default -> {}
    }
  }

  private void claimEndpoint(Section section, InetSocketAddress listen) {
    if (listen.getPort() != 0) {
      claim(section, "listen", "this 'listen' address", listen);
    }
  }

  private void checkFiles(Section section, PortType.Pcap pcap) {
    if (pcap.output() == null) {
      return;
    }
    claim(section, "output", "this output file", pcap.output());
    for (PortConfig other : byName.values()) {
      if (other.type() instanceof PortType.Pcap reader && pcap.output().equals(reader.input())) {
        section.error(
            "output", "output: would overwrite the input of " + Terminal.quote(other.name()));
      }
    }
  }

  private void checkVlan(Section section, PortType.Vlan vlan) {
    PortConfig parent = byName.get(vlan.parent());
    String name = Terminal.quote(vlan.parent());
    if (parent == null) {
      section.error(
          "parent",
          "parent: there is no port named "
              + name
              + Suggestions.hint(vlan.parent(), byName.keySet()));
    } else if (parent.type() instanceof PortType.Udp || parent.type() instanceof PortType.Vlan) {
      section.error(
          "parent",
          "parent: " + name + " is a " + parent.type().keyword() + " port, which has no VLANs");
    } else {
      claim(section, "id", "VLAN " + vlan.id() + " of " + name, "");
    }
  }

  /**
   * Reports the second claim to one thing within one scope, and returns whether it is the first.
   */
  private boolean claim(Section section, String key, String what, Object scope) {
    Place first = claims.putIfAbsent(List.of(what, scope), section.placeOf(key));
    if (first != null) {
      section.error(key, what + " is already taken on line " + first.position());
    }
    return first == null;
  }
}
