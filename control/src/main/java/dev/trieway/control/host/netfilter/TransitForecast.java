package dev.trieway.control.host.netfilter;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.firewall.FirewallCompiler;
import dev.trieway.control.firewall.FirewallModel;
import dev.trieway.control.firewall.HostFacts;
import dev.trieway.control.firewall.RoutingTableCache;
import dev.trieway.control.firewall.Ruleset;
import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.host.interfaces.LinuxForwarding;
import dev.trieway.control.host.interfaces.LocalScope;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.RouteDependencies;
import dev.trieway.control.netlink.RouteMessage;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.firewall.CompiledRule;
import dev.trieway.forwarder.firewall.Firewall;
import dev.trieway.forwarder.firewall.FirewallReader;
import dev.trieway.forwarder.firewall.FirewallTable;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Tcp;
import dev.trieway.forwarder.linux.Capability;
import dev.trieway.forwarder.observe.LeftToLinux;
import dev.trieway.forwarder.table.NextHopTable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Describes what Trieway will do with transit traffic under this host's firewall. It changes
 * nothing.
 */
public final class TransitForecast {
  private static final int MOST_RULES = 20;

  /** The most pairs of ports that are tried. */
  private static final int MOST_PORTS = 16;

  private static final Map<Family, Address> REMOTE =
      Map.of(Family.IPV4, Address.parse("1.2.3.4"), Family.IPV6, Address.parse("2a00:1:2::4"));

  private TransitForecast() {}

  /** {@return what {@code check} and {@code init} print for a config that has no errors} */
  public static List<String> of(Config config) {
    if (config.linuxPorts().isEmpty()) {
      return List.of();
    } else if (!Capability.CAP_NET_ADMIN.isHeld()) {
      return List.of("only root can see Linux's firewall");
    }
    try (HostFactsReader facts = reader(config)) {
      FirewallModel model = compile(config, facts);
      boolean besideLinux = config.forwarding().besideLinux();
      List<String> lines =
          new ArrayList<>(besideLinux || !model.rules().isEmpty() ? describe(model) : List.of());
      int most = Family.values().length + MOST_RULES;
      if (lines.size() > most) {
        int more = lines.size() - most;
        lines.subList(most, lines.size()).clear();
        lines.add(
            "and "
                + Amounts.counted(more, "more rule")
                + ", which `trieway firewall show` will list");
      }
      if (besideLinux && hasMultipath()) {
        lines.add(multipath(config));
      }
      return lines;
    } catch (IOException e) {
      return List.of("Linux's firewall cannot be read: " + e.getMessage());
    }
  }

  /**
   * {@return why a router without {@code beside_linux} would drop ordinary transit that Linux might
   * pass, or null}
   */
  public static @Nullable String lostTransit(Config config) throws IOException {
    try (HostFactsReader facts = reader(config)) {
      return lostTransit(compile(config, facts), facts.interfaces);
    }
  }

  /** Tries TCP and UDP between the ports' own networks and remote addresses. */
  public static @Nullable String lostTransit(FirewallModel model, InterfaceTable interfaces) {
    Firewall firewall = model.firewall().withoutLargeSets();
    boolean hasUndecided =
        firewall.rules().values().stream()
            .flatMap(List::stream)
            .anyMatch(rule -> rule.why() != null && !FirewallCompiler.isGuard(rule));
    if (model.host().besideLinux() || !hasUndecided) {
      return null;
    }
    List<HostFacts.Device> devices =
        model.host().devices().stream()
            .filter(device -> !device.isMacvlan())
            .limit(MOST_PORTS)
            .toList();
    try (FirewallTable table = new FirewallTable(firewall, new NextHopTable().memory(), 1);
        FirewallReader reader = new FirewallReader(table)) {
      for (HostFacts.Device in : devices) {
        for (HostFacts.Device out : devices) {
          for (Flow flow :
              in.isInput() && !in.equals(out) ? flows(in, out, interfaces) : List.<Flow>of()) {
            List<CompiledRule> matched =
                reader.explain(in.number(), out.number(), flow, 100, Tcp.ACK, 0);
            Optional<CompiledRule> undecided =
                matched.reversed().stream()
                    .filter(rule -> rule.why() != null && !FirewallCompiler.isGuard(rule))
                    .findFirst();
            if (undecided.isPresent()
                && matched.getLast().verdict() != CompiledRule.Verdict.ACCEPT) {
              return ("%s from %s to %s is dropped, since only Linux can apply %s; set beside_linux = true to have Linux"
                      + " judge it, or bypass_firewall = true to forward it past the firewall")
                  .formatted(
                      flow.destination().family(), in.name(), out.name(), undecided.get().label());
            }
          }
        }
      }
      return null;
    }
  }

  /** {@return a sentence for each family, on what Trieway forwards} */
  public static List<String> summary(FirewallModel model) {
    return Stream.of(Family.values())
        .map(family -> family + ": " + summary(model, family))
        .toList();
  }

  private static String summary(FirewallModel model, Family family) {
    HostFacts host = model.host();
    String obstacle = model.obstacle(family);
    if (obstacle != null) {
      return (host.besideLinux() ? "left to Linux, for " : "dropped, for ") + obstacle;
    } else if (!host.besideLinux()) {
      return host.bypass()
          ? "transit bypasses Linux's firewall"
          : "Trieway applies Linux's firewall to transit";
    }
    List<@Nullable String> whyOff = new ArrayList<>();
    for (HostFacts.Device device : host.devices()) {
      if (device.link() != null && !device.isMacvlan()) {
        whyOff.add(new LinuxForwarding(device.name()).whyNotForwarding(family));
      }
    }
    if (!whyOff.isEmpty() && !whyOff.contains(null)) {
      return "Trieway takes no transit, since " + whyOff.getFirst();
    } else if (!model.firewall().stateful().contains(family)) {
      return "Trieway takes transit from the first packet on";
    }
    return model.withFlows().contains(family)
        ? "Trieway takes established TCP and UDP connections, with their NAT, and untracked packets; Linux gets the rest"
        : "Trieway takes only untracked packets, since it cannot follow this host's connections";
  }

  /** {@return a line for each family, and one for each rule that Trieway does not apply itself} */
  static List<String> describe(FirewallModel model) {
    List<String> lines = new ArrayList<>(summary(model));
    for (FirewallModel.OwnedRule each : model.rules()) {
      String rule = each.rule().place() + " (" + each.rule().text() + ")";
      boolean isExpected =
          FirewallModel.FIRST_PACKET.equals(each.why())
              || each.rule().reason() == LeftToLinux.CONNECTION;
      switch (each.owner()) {
        case LINUX -> {
          if (!isExpected) {
            lines.add("Linux gets what may match " + rule + ": " + each.why());
          }
        }
        case NOBODY -> lines.add("what may match " + rule + " is dropped: " + each.why());
        case BYPASSED -> lines.add("transit bypasses " + rule);
        case TRIEWAY, UNMET -> {}
      }
    }
    return lines;
  }

  private static HostFactsReader reader(Config config) throws IOException {
    List<String> names = config.ports().stream().map(PortConfig::name).toList();
    return new HostFactsReader(names::indexOf);
  }

  private static FirewallModel compile(Config config, HostFactsReader facts) throws IOException {
    HostFacts host = facts.read(config);
    try (Ruleset ruleset = new Ruleset()) {
      return ruleset.compile(host, new RoutingTableCache(_ -> {}));
    }
  }

  private static List<Flow> flows(
      HostFacts.Device in, HostFacts.Device out, InterfaceTable interfaces) {
    List<Flow> flows = new ArrayList<>();
    for (Family family : Family.values()) {
      for (Address source : hostsBehind(in, family, interfaces)) {
        for (Address destination : hostsBehind(out, family, interfaces)) {
          IntStream.of(IpProtocol.TCP, IpProtocol.UDP)
              .forEach(
                  protocol -> flows.add(new Flow(source, destination, 0, protocol, 50_000, 443)));
        }
      }
    }
    return flows;
  }

  private static List<Address> hostsBehind(
      HostFacts.Device device, Family family, InterfaceTable interfaces) {
    Stream<Address> near =
        Optional.ofNullable(device.link()).stream()
            .flatMap(link -> interfaces.addressesOf(link).stream())
            .filter(
                own -> own.address().family() == family && !LocalScope.isLinkOnly(own.address()))
            .limit(2)
            .map(own -> {
              byte[] neighbor = own.address().toBytes();
              neighbor[neighbor.length - 1] ^= 3;
              return Address.of(neighbor);
            });
    return Stream.concat(near, Stream.of(REMOTE.get(family))).toList();
  }

  private static boolean hasMultipath() throws IOException {
    for (Family family : Family.values()) {
      List<Boolean> found =
          NetlinkSocket.listFirst(
              NetlinkSocket.Service.ROUTE,
              1,
              "the routes",
              out -> RouteMessage.requestDump(out, family, TableIds.MAIN),
              message -> RouteDependencies.decode(message).links().size() > 1 ? true : null);
      if (!found.isEmpty()) {
        return true;
      }
    }
    return false;
  }

  private static String multipath(Config config) {
    if (config.forwarding().ownHash()) {
      return "multipath routes: Trieway's hash picks the next hop, so a flow may change its path when Trieway starts, stops or hands"
          + " a packet over; translated connections keep Linux's";
    }
    String taken =
        Stream.of(Family.values()).anyMatch(MultipathSync::isHashPredictable)
            ? "Trieway takes up to %,d busy pairs of addresses, by the next hop that Linux names"
                .formatted(MultipathSync.MAX_PAIRS)
            : "they are left to Linux, whose choice cannot be known unless fib_multipath_hash_policy is 0";
    return "multipath routes: "
        + taken
        + ". With multipath = \"trieway\" in [forwarding] it takes all their packets, but by its own hash, which moves flows to other next hops";
  }
}
