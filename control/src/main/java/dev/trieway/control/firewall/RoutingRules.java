package dev.trieway.control.firewall;

import dev.trieway.config.route.TableIds;
import dev.trieway.control.netlink.IpsecPolicies;
import dev.trieway.control.netlink.RoutingRule;
import dev.trieway.control.netlink.RuleMessage;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.firewall.CompiledRule;
import dev.trieway.forwarder.firewall.PacketField;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.observe.LeftToLinux;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Compiles {@code ip rule} and the IPsec policies. With {@code beside_linux}, only packets that are
 * routed by their port's own table pass. Otherwise only the rules that stop a packet count.
 */
final class RoutingRules {
  /** With more selectors than this, every packet of the family is assumed to match one. */
  private static final int MAX_SELECTORS = 64;

  private static final CompiledRule.Origin IPSEC =
      new CompiledRule.Origin("ip xfrm policy", "encrypt or block", LeftToLinux.ROUTING_RULE);

  private final HookContext context;
  private final RuleEmitter emitter;
  private final HostFacts host;

  /** Whether it is the lookup of the source, by which Linux checks the reverse path. */
  private final boolean reversed;

  /** Whether a packet may have found its route by a rule above. */
  private boolean mayBeRouted;

  private RoutingRules(HookContext context, RuleEmitter emitter, boolean reversed) {
    this.context = context;
    this.emitter = emitter;
    this.reversed = reversed;
    host = context.host();
  }

  static void write(HookContext context, RuleEmitter emitter) {
    if (!context.host().bypass()) {
      if (context.host().besideLinux() && context.family() == Family.IPV4) {
        new RoutingRules(context, emitter, true).writeRules();
      }
      new RoutingRules(context, emitter, false).writeRules();
    }
    if (context.host().besideLinux() || !context.host().bypass()) {
      writeIpsec(context, emitter);
    }
  }

  /** {@return whether a rule cannot send a lookup to another table than the main one} */
  static boolean neverDiverts(RoutingRule rule, HookContext context) {
    MatchResult mark = context.mark().isMasked(rule.markMask(), rule.mark() & rule.markMask());
    if (rule.action() == RoutingRule.NOTHING
        || (!rule.inverted() && (rule.never() || mark.possible().isEmpty()))) {
      return true;
    }
    return rule.action() == RuleMessage.LOOKUP
        && !rule.suppresses()
        && (Set.of(TableIds.MAIN, TableIds.LOCAL, 0).contains(rule.table())
            || context.tables().covered(rule.family(), rule.table(), false).isEmpty());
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

  /** Linux matches the policies against the addresses both before and after NAT. */
  private static void writeIpsec(HookContext context, RuleEmitter emitter) {
    List<IpsecPolicies.Selector> selectors =
        context.host().ipsec().stream()
            .filter(each -> each.from().family() == context.family())
            .toList();
    List<HookContext> views = List.of(context.at(Hook.INGRESS, 0), context.at(Hook.EGRESS, 0));
    for (IpsecPolicies.Selector selector : selectors) {
      MatchResult from = MatchResult.NEVER;
      MatchResult to = MatchResult.NEVER;
      for (HookContext view : views) {
        from = from.or(MatchResult.inside(view.address(true), List.of(selector.from())));
        to = to.or(MatchResult.inside(view.address(false), List.of(selector.to())));
      }
      MatchResult match = selectors.size() > MAX_SELECTORS ? MatchResult.ALWAYS : from.and(to);
      emitter.leaveReachableToLinux(match.possible(), IPSEC, "an IPsec policy may apply");
    }
  }

  private void writeRules() {
    RuleEmitter.Label routed = new RuleEmitter.Label();
    List<RoutingRule> rules =
        host.rules().stream().filter(rule -> rule.family() == context.family()).toList();
    for (RoutingRule rule : rules) {
      if (emitter.reachable != null) {
        write(rule, routed);
      }
    }
    // A kernel without policy routing has no rules at all.
    if (host.besideLinux() && !host.rules().isEmpty()) {
      CompiledRule.Origin none =
          new CompiledRule.Origin("ip rule", "the end", LeftToLinux.ROUTING_RULE);
      emitter.leaveReachableToLinux(checked().possible(), none, "no rule leads to the main table");
    }
    emitter.place(routed);
  }

  private void write(RoutingRule rule, RuleEmitter.Label routed) {
    MatchResult match = selects(rule).invertedIf(rule.inverted());
    CompiledRule.Origin named = describe(rule);
    MatchResult inVrf = context.devices(true, device -> device.vrf() != 0);
    if (rule.action() == RoutingRule.NOTHING || match.possible().isEmpty()) {
      return;
    } else if (rule.action() != RuleMessage.LOOKUP) {
      stop(rule, match.and(checked()));
    } else if (rule.table() == 0 || rule.table() == TableIds.MAIN) {
      MatchResult own = rule.table() == 0 ? inVrf : inVrf.not();
      if (rule.table() == TableIds.MAIN && host.besideLinux()) {
        emitter.leaveReachableToLinux(
            match.and(inVrf).possible(), named, "a VRF's packets may take the main table");
      }
      mayBeRouted |= rule.suppresses() || !match.maybe().isEmpty();
      emitter.goTo(
          rule.suppresses() ? List.of() : emitter.reachableAmong(match.and(own).yes()),
          routed,
          named,
          false);
    } else if (rule.table() != TableIds.LOCAL
        && host.besideLinux()
        && !emitter.reachableAmong(match.possible()).isEmpty()) {
      // Without rp_filter, Linux checks only whether the source is the host's own.
      MatchResult covered = covered(rule, false).and(checked());
      MatchResult found = reversed ? covered.or(covered(rule, true)) : covered;
      emitter.leaveReachableToLinux(
          match.and(found).possible(),
          named,
          "table " + TableIds.name(rule.table()) + " has a route for it");
    }
  }

  private void stop(RoutingRule rule, MatchResult match) {
    if (rule.action() == RoutingRule.GOTO && !host.besideLinux()) {
      return;
    }
    boolean isPlain =
        !reversed
            && !mayBeRouted
            && (rule.action() == RuleMessage.BLACKHOLE || !host.besideLinux());
    if (isPlain) {
      emitter.end(
          emitter.reachableAmong(match.yes()), CompiledRule.Verdict.DROP, describe(rule), true);
    }
    emitter.leaveReachableToLinux(
        isPlain ? match.maybe() : match.possible(),
        describe(rule),
        "it says " + describe(rule).text());
  }

  private MatchResult covered(RoutingRule rule, boolean onlyForHost) {
    return MatchResult.inside(
        context.address(reversed),
        context.tables().covered(context.family(), rule.table(), onlyForHost));
  }

  /** {@return the packets for which this lookup must find a route} */
  private MatchResult checked() {
    return reversed ? context.devices(true, HostFacts.Device::checksSource) : MatchResult.ALWAYS;
  }

  private MatchResult selects(RoutingRule rule) {
    MatchResult all =
        rule.never()
            ? MatchResult.NEVER
            : rule.unknown() ? MatchResult.UNKNOWN : MatchResult.ALWAYS;
    all = all.and(context.mark().isMasked(rule.markMask(), rule.mark() & rule.markMask()));
    if (rule.from() != null) {
      all = all.and(MatchResult.inside(context.address(!reversed), List.of(rule.from())));
    }
    if (rule.to() != null) {
      all = all.and(MatchResult.inside(context.address(reversed), List.of(rule.to())));
    }
    if (!rule.input().isEmpty()) {
      all = all.and(matchesInput(rule.input()));
    }
    if (rule.ipProtocol() != 0) {
      all = all.and(MatchResult.is(PacketField.PROTOCOL, rule.ipProtocol()));
    }
    return all.and(ports(true, rule.sourcePorts())).and(ports(false, rule.destinationPorts()));
  }

  /**
   * In a VRF, {@code iif} may match the port's interface or the VRF device. The reverse-path lookup
   * uses the output port as its {@code iif}.
   */
  private MatchResult matchesInput(String name) {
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
          boolean isUncertain =
              index == null
                  || (device.vrf() != 0 && (index == device.vrf() || index == device.index()));
          return isUncertain ? null : Integer.valueOf(device.index()).equals(index);
        });
  }

  /**
   * The result is uncertain for protocols without ports, where Linux matches other fields, and for
   * the reverse path, where its releases differ.
   */
  private MatchResult ports(boolean source, RoutingRule.@Nullable Ports range) {
    if (range == null || reversed) {
      return range == null ? MatchResult.ALWAYS : MatchResult.UNKNOWN;
    }
    MatchResult hasPorts =
        MatchResult.of(PacketField.PROTOCOL, Flow::hasPorts)
            .and(MatchResult.is(PacketField.SHAPE, 0));
    return hasPorts
        .and(MatchResult.between(context.port(source), range.first(), range.last()))
        .or(hasPorts.not().uncertain());
  }
}
