package dev.trieway.control.firewall;

import dev.trieway.config.route.TableIds;
import dev.trieway.control.netlink.IpsecPolicies;
import dev.trieway.control.netlink.RoutingRule;
import dev.trieway.control.netlink.RuleMessage;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.firewall.CompiledRule;
import dev.trieway.forwarder.firewall.PacketField;
import dev.trieway.forwarder.observe.LeftToLinux;
import dev.trieway.forwarder.table.Flow;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Writes the lines for {@code ip rule} and for the IPsec policies. Beside Linux, only packets that
 * are routed by their port's own table pass. Otherwise only the rules that stop a packet count.
 */
final class RoutingRules {
  /** Past this many, all of the family's packets are taken for IPsec's. */
  private static final int MAX_SELECTORS = 64;

  private static final CompiledRule.Origin IPSEC =
      new CompiledRule.Origin("ip xfrm policy", "encrypt or block", LeftToLinux.ROUTING_RULE);

  private final Stage stage;
  private final Lines lines;
  private final HostFacts host;

  /** Whether it is the lookup of the source, by which Linux checks the reverse path. */
  private final boolean reversed;

  /** Whether a packet may have found its route by a rule above. */
  private boolean mayBeRouted;

  private RoutingRules(Stage stage, Lines lines, boolean reversed) {
    this.stage = stage;
    this.lines = lines;
    this.reversed = reversed;
    host = stage.host();
  }

  static void write(Stage stage, Lines lines) {
    if (!stage.host().bypass()) {
      if (stage.host().besideLinux() && stage.family() == Family.IPV4) {
        new RoutingRules(stage, lines, true).writeRules();
      }
      new RoutingRules(stage, lines, false).writeRules();
    }
    if (stage.host().besideLinux() || !stage.host().bypass()) {
      writeIpsec(stage, lines);
    }
  }

  /** {@return whether a rule cannot send a lookup to another table than the main one} */
  static boolean isIdle(RoutingRule rule, Stage stage) {
    MatchResult mark = stage.mark().isMasked(rule.markMask(), rule.mark() & rule.markMask());
    if (rule.action() == RoutingRule.NOTHING
        || (!rule.inverted() && (rule.never() || mark.possible().isEmpty()))) {
      return true;
    }
    return rule.action() == RuleMessage.LOOKUP
        && !rule.suppresses()
        && (Set.of(TableIds.MAIN, TableIds.LOCAL, 0).contains(rule.table())
            || stage.tables().covered(rule.family(), rule.table(), false).isEmpty());
  }

  static CompiledRule.Origin describe(RoutingRule rule) {
    String action =
        switch (rule.action()) {
          case RuleMessage.LOOKUP ->
              "lookup " + (rule.table() == 0 ? "the VRF's table" : TableIds.name(rule.table()));
          case RuleMessage.BLACKHOLE -> "blackhole";
          case RoutingRule.GOTO -> "goto";
          case RoutingRule.NOTHING -> "nop";
          default -> "unreachable or prohibit";
        };
    String command = rule.family() == Family.IPV4 ? "ip rule " : "ip -6 rule ";
    return new CompiledRule.Origin(
        command + Integer.toUnsignedString(rule.priority()), action, LeftToLinux.ROUTING_RULE);
  }

  /** Linux asks with the addresses from before NAT and from after it. */
  private static void writeIpsec(Stage stage, Lines lines) {
    List<IpsecPolicies.Selector> selectors =
        stage.host().ipsec().stream()
            .filter(each -> each.from().family() == stage.family())
            .toList();
    List<Stage> views = List.of(stage.at(Hook.INGRESS, 0), stage.at(Hook.EGRESS, 0));
    for (IpsecPolicies.Selector selector : selectors) {
      MatchResult from = MatchResult.NEVER;
      MatchResult to = MatchResult.NEVER;
      for (Stage view : views) {
        from = from.or(MatchResult.inside(view.address(true), List.of(selector.from())));
        to = to.or(MatchResult.inside(view.address(false), List.of(selector.to())));
      }
      MatchResult matching = selectors.size() > MAX_SELECTORS ? MatchResult.ALWAYS : from.and(to);
      lines.leaveToLinux(
          lines.presentAmong(matching.possible()), IPSEC, "an IPsec policy may apply");
    }
  }

  private void writeRules() {
    Lines.Label routed = new Lines.Label();
    List<RoutingRule> rules =
        host.rules().stream().filter(rule -> rule.family() == stage.family()).toList();
    for (RoutingRule rule : rules) {
      if (lines.present != null) {
        write(rule, routed);
      }
    }
    // A kernel without policy routing has no rules at all.
    if (host.besideLinux() && !host.rules().isEmpty()) {
      CompiledRule.Origin none =
          new CompiledRule.Origin("ip rule", "the end", LeftToLinux.ROUTING_RULE);
      lines.leaveToLinux(
          lines.presentAmong(checked().possible()), none, "no rule leads to the main table");
    }
    lines.place(routed);
  }

  private void write(RoutingRule rule, Lines.Label routed) {
    MatchResult matching = selects(rule).invertedIf(rule.inverted());
    CompiledRule.Origin named = describe(rule);
    MatchResult inVrf = stage.devices(true, device -> device.vrf() != 0);
    if (rule.action() == RoutingRule.NOTHING || matching.possible().isEmpty()) {
      return;
    } else if (rule.action() != RuleMessage.LOOKUP) {
      stop(rule, matching.and(checked()));
    } else if (rule.table() == 0 || rule.table() == TableIds.MAIN) {
      MatchResult own = rule.table() == 0 ? inVrf : inVrf.not();
      if (rule.table() == TableIds.MAIN && host.besideLinux()) {
        lines.leaveToLinux(
            lines.presentAmong(matching.and(inVrf).possible()),
            named,
            "a VRF's packets may take the main table");
      }
      mayBeRouted |= rule.suppresses() || !matching.maybe().isEmpty();
      lines.goTo(
          rule.suppresses() ? List.of() : lines.presentAmong(matching.and(own).yes()),
          routed,
          named,
          false);
    } else if (rule.table() != TableIds.LOCAL
        && host.besideLinux()
        && !lines.presentAmong(matching.possible()).isEmpty()) {
      // Without rp_filter, Linux asks only whether the source is the host's own.
      MatchResult covered = covered(rule, false).and(checked());
      MatchResult found = reversed ? covered.or(covered(rule, true)) : covered;
      lines.leaveToLinux(
          lines.presentAmong(matching.and(found).possible()),
          named,
          "table " + TableIds.name(rule.table()) + " has a route for it");
    }
  }

  private void stop(RoutingRule rule, MatchResult matching) {
    if (rule.action() == RoutingRule.GOTO && !host.besideLinux()) {
      return;
    }
    boolean isPlain =
        !reversed
            && !mayBeRouted
            && (rule.action() == RuleMessage.BLACKHOLE || !host.besideLinux());
    if (isPlain) {
      lines.end(
          lines.presentAmong(matching.yes()), CompiledRule.Verdict.DROP, describe(rule), true);
    }
    lines.leaveToLinux(
        lines.presentAmong(isPlain ? matching.maybe() : matching.possible()),
        describe(rule),
        "it says " + describe(rule).text());
  }

  private MatchResult covered(RoutingRule rule, boolean onlyForHost) {
    return MatchResult.inside(
        stage.address(reversed), stage.tables().covered(stage.family(), rule.table(), onlyForHost));
  }

  /** {@return the packets for which this lookup must find a route} */
  private MatchResult checked() {
    return reversed ? stage.devices(true, HostFacts.Device::checksSource) : MatchResult.ALWAYS;
  }

  private MatchResult selects(RoutingRule rule) {
    MatchResult all =
        rule.never()
            ? MatchResult.NEVER
            : rule.unknown() ? MatchResult.UNKNOWN : MatchResult.ALWAYS;
    all = all.and(stage.mark().isMasked(rule.markMask(), rule.mark() & rule.markMask()));
    if (rule.from() != null) {
      all = all.and(MatchResult.inside(stage.address(!reversed), List.of(rule.from())));
    }
    if (rule.to() != null) {
      all = all.and(MatchResult.inside(stage.address(reversed), List.of(rule.to())));
    }
    if (!rule.input().isEmpty()) {
      all = all.and(comesBy(rule.input()));
    }
    if (rule.ipProtocol() != 0) {
      all =
          all.and(MatchResult.between(PacketField.PROTOCOL, rule.ipProtocol(), rule.ipProtocol()));
    }
    return all.and(ports(true, rule.sourcePorts())).and(ports(false, rule.destinationPorts()));
  }

  /**
   * In a VRF the interface may be the port's or the VRF's own. The lookup of the source comes by
   * the port out.
   */
  private MatchResult comesBy(String name) {
    Integer index = host.linkNames().get(name);
    Map<Integer, HostFacts.Device> devices =
        host.devices().stream()
            .collect(Collectors.toMap(HostFacts.Device::number, device -> device));
    return MatchResult.of(
        reversed ? PacketField.EGRESS : PacketField.INGRESS,
        number -> {
          HostFacts.Device device = devices.get(number);
          if (device == null) {
            return false;
          }
          boolean inDoubt =
              index == null
                  || (device.vrf() != 0 && (index == device.vrf() || index == device.index()));
          return inDoubt ? null : Integer.valueOf(device.index()).equals(index);
        });
  }

  /**
   * Linux finds something like ports in other protocols too, and its releases differ about the way
   * back.
   */
  private MatchResult ports(boolean source, RoutingRule.@Nullable Ports range) {
    if (range == null || reversed) {
      return range == null ? MatchResult.ALWAYS : MatchResult.UNKNOWN;
    }
    MatchResult hasPorts =
        MatchResult.of(PacketField.PROTOCOL, Flow::hasPorts)
            .and(MatchResult.between(PacketField.SHAPE, 0, 0));
    return hasPorts
        .and(MatchResult.between(stage.port(source), range.first(), range.last()))
        .or(hasPorts.not().doubted());
  }
}
