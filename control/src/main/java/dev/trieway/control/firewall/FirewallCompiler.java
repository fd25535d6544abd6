package dev.trieway.control.firewall;

import dev.trieway.control.netlink.Nftables;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.firewall.CompiledRule;
import dev.trieway.forwarder.firewall.Firewall;
import dev.trieway.forwarder.firewall.PacketField;
import dev.trieway.forwarder.firewall.PacketSet;
import dev.trieway.forwarder.flow.FlowState;
import dev.trieway.forwarder.observe.LeftToLinux;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.function.IntPredicate;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Compiles one family's firewall rules, hook by hook in the order in which a packet meets them. */
public final class FirewallCompiler {
  static final CompiledRule.Origin NO_FLOW =
      new CompiledRule.Origin("connection tracking", "state and NAT", LeftToLinux.CONNECTION);

  private static final CompiledRule.Origin PORTS =
      new CompiledRule.Origin("the ports", "interfaces", LeftToLinux.PORT);
  private static final CompiledRule.Origin HOST =
      new CompiledRule.Origin("the host", "what Trieway cannot read", LeftToLinux.FIREWALL);
  private static final CompiledRule.Origin NO_PATH =
      new CompiledRule.Origin("the route", "no path", LeftToLinux.ROUTE);
  private static final CompiledRule.Origin END =
      new CompiledRule.Origin("the end", "accept", LeftToLinux.FIREWALL);
  private static final CompiledRule ACCEPT =
      new CompiledRule(PacketSet.ALL, CompiledRule.Verdict.ACCEPT, 0, END, false, null);

  private final Ruleset ruleset;
  private final HostFacts host;
  private final RulesetSummary summary;
  private final HookContext context;
  private final RuleEmitter emitter = new RuleEmitter();

  private FirewallCompiler(
      Ruleset ruleset, HostFacts host, RoutingTableCache tables, Family family) {
    this.ruleset = ruleset;
    this.host = host;
    summary = RulesetSummary.of(ruleset, family, host);
    context = new HookContext(family, Hook.INGRESS, 0, false, true, summary, host, tables);
  }

  static FirewallModel compile(Ruleset ruleset, HostFacts host, RoutingTableCache tables) {
    Map<Family, List<CompiledRule>> compiledRules = new EnumMap<>(Family.class);
    Map<Family, RulesetSummary> summary = new EnumMap<>(Family.class);
    for (Family family : Family.values()) {
      FirewallCompiler compiler = new FirewallCompiler(ruleset, host, tables, family);
      compiledRules.put(family, compiler.write());
      summary.put(family, compiler.summary);
    }
    Function<Predicate<RulesetSummary>, Set<Family>> where =
        test ->
            summary.keySet().stream()
                .filter(family -> test.test(summary.get(family)))
                .collect(Collectors.toSet());
    Firewall firewall =
        firewall(compiledRules, where.apply(own -> host.besideLinux() && own.stateful()), host);
    return new FirewallModel(
        firewall,
        host,
        RuleOwners.of(ruleset, host, summary.values(), compiledRules.values()),
        where.apply(own -> host.besideLinux() && own.stateful() && hasFlows(own)),
        where.apply(RulesetSummary::tracks),
        where.apply(RulesetSummary::hasNat));
  }

  /** {@return a model that decides no packet, so that each is left to Linux or dropped} */
  public static FirewallModel refusing(HostFacts host, String why) {
    List<CompiledRule> compiledRules = List.of(leaveAllToLinux(why));
    return new FirewallModel(
        firewall(Map.of(Family.IPV4, compiledRules, Family.IPV6, compiledRules), Set.of(), host),
        host,
        List.of(),
        Set.of(),
        Set.of(),
        Set.of());
  }

  private static Firewall firewall(
      Map<Family, List<CompiledRule>> compiledRules, Set<Family> stateful, HostFacts host) {
    boolean acceptsAll = compiledRules.values().stream().allMatch(List.of(ACCEPT)::equals);
    return new Firewall(
        compiledRules,
        stateful,
        acceptsAll && !host.besideLinux()
            ? List.of()
            : host.devices().stream()
                .flatMap(device -> device.virtualMacs().stream())
                .limit(Firewall.MAX_VIRTUAL_MACS)
                .toList(),
        host.devices().stream()
            .filter(HostFacts.Device::isInput)
            .map(HostFacts.Device::number)
            .collect(Collectors.toSet()));
  }

  /**
   * {@return whether a compiled rule is a guard of ours, which keeps unknown ports and unreadable
   * packets from the real rules}
   */
  public static boolean isGuard(CompiledRule compiled) {
    return compiled.origin().equals(PORTS);
  }

  private static boolean hasFlows(RulesetSummary summary) {
    return summary.tracks() && !summary.setsTimeouts();
  }

  private static CompiledRule leaveAllToLinux(String why) {
    return new CompiledRule(PacketSet.ALL, CompiledRule.Verdict.LINUX, 0, HOST, true, why);
  }

  private List<CompiledRule> write() {
    for (HostFacts.Unreadable unreadable : host.unreadable()) {
      if (unreadable.families().contains(context.family())
          && (!host.bypass() || (unreadable.translates() && host.besideLinux()))) {
        return List.of(leaveAllToLinux(unreadable.what()));
      }
    }
    PacketField known = host.besideLinux() ? PacketField.SHAPE : null;
    try {
      writeInput();
      writeHook(Hook.INGRESS);
      writePrerouting();
      RoutingRules.write(context.at(Hook.FORWARD, 0), emitter);
      writeOutput();
      Stream.of(Hook.FORWARD, Hook.POSTROUTING, Hook.EGRESS).forEach(this::writeHook);
    } catch (RuleEmitter.TooMany _) {
      return emitter.finish(leaveAllToLinux(RuleEmitter.TOO_MANY), known);
    }
    List<CompiledRule> all = emitter.finish(ACCEPT, known);
    // Connection tracking reassembles fragments, and the XDP program leaves them to Linux only if
    // there are compiled rules.
    boolean isNeeded =
        (host.besideLinux() && summary.tracks() && !host.bypass())
            || all.stream()
                .anyMatch(compiled ->
                    !isGuard(compiled)
                        && (compiled.counts() || compiled.verdict() == CompiledRule.Verdict.DROP));
    return isNeeded ? all : List.of(ACCEPT);
  }

  private void writeInput() {
    if (host.besideLinux()) { // The XDP program has already left all but plain packets to Linux.
      emitter.reachable =
          MatchResult.is(PacketField.SHAPE, PacketField.Shape.PLAIN).yes().getFirst();
    } else {
      MatchResult unreadable = MatchResult.is(PacketField.SHAPE, PacketField.Shape.UNREADABLE);
      emitter.leaveReachableToLinux(unreadable.yes(), PORTS, "the packet hides its headers");
    }
    emitter.leaveToLinux(
        context.devices(true, device -> device.isInput() && device.link() != null).not().yes(),
        PORTS,
        "the port in is not known yet");
    for (HostFacts.Device device : host.devices()) {
      String why = device.inputObstacles().get(context.family());
      if (why != null) {
        emitter.leaveReachableToLinux(
            context.devices(true, device::equals).yes(),
            new CompiledRule.Origin("macvlan " + device.name(), "its frames", LeftToLinux.PORT),
            why);
      }
    }
    if (!host.bypass() && summary.transit().keySet().stream().anyMatch(this::hasEffect)) {
      emitter.leaveReachableToLinux(
          context.devices(true, device -> device.vrf() != 0).yes(),
          HOST,
          "in a VRF, Linux applies its rules twice");
    }
  }

  private boolean hasEffect(Nftables.Name chain) {
    return !ruleset.rules(chain).isEmpty() || ruleset.chain(chain).drops();
  }

  private void writePrerouting() {
    writeHook(Hook.PREROUTING, priority -> priority <= Hook.CONNECTION_TRACKING);
    if (host.besideLinux() && summary.stateful()) {
      MatchResult needsLinux =
          MatchResult.of(
              PacketField.STATE,
              state ->
                  state != FlowState.UNTRACKED
                      && (state < FlowState.ESTABLISHED
                          || !hasFlows(summary)
                          || (!summary.hasNat() && (state & FlowState.TRANSLATED) != 0)));
      emitter.leaveReachableToLinux(
          needsLinux.yes(),
          NO_FLOW,
          "Linux gets a connection's packets until it is established and busy");
    }
    writeHook(Hook.PREROUTING, priority -> priority > Hook.CONNECTION_TRACKING);
  }

  /** A packet that has no output port meets no further rule. */
  private void writeOutput() {
    MatchResult noPath = MatchResult.is(PacketField.EGRESS, PacketField.NO_DEVICE);
    emitter.end(emitter.reachableAmong(noPath.yes()), CompiledRule.Verdict.ACCEPT, NO_PATH, false);
    emitter.leaveReachableToLinux(
        context
            .devices(
                false,
                device -> !device.isMacvlan() && (device.link() != null || !device.isInput()))
            .not()
            .yes(),
        PORTS,
        "the port out is not known yet");
  }

  private void writeHook(Hook hook) {
    writeHook(hook, _ -> true);
  }

  /** Beside Linux, nat chains see only a connection's first packet, which Linux gets. */
  private void writeHook(Hook hook, IntPredicate priorities) {
    Map<Integer, List<Nftables.Chain>> byPriority =
        ruleset
            .chains(context.family())
            .filter(chain ->
                Hook.of(chain) == hook && !host.bypass() && !(chain.nat() && host.besideLinux()))
            .filter(chain -> chain.drops() || !ruleset.rules(chain.name()).isEmpty())
            .collect(
                Collectors.groupingBy(
                    chain -> context.of(chain, hook, true).priority(),
                    TreeMap::new,
                    Collectors.toList()));
    byPriority.forEach((priority, chains) -> {
      if (priorities.test(priority)) {
        writeEqualPriority(hook, chains);
      }
    });
  }

  /**
   * Linux does not report the order of chains with equal priority, so each is compiled as if it
   * came first.
   */
  private void writeEqualPriority(Hook hook, List<Nftables.Chain> chains) {
    PacketSet before = emitter.reachable;
    List<Integer> starts = new ArrayList<>();
    for (Nftables.Chain chain : chains) {
      starts.add(emitter.size());
      emitter.join(before);
      writeChain(hook, chain);
    }
    for (int i = 1; i < starts.size() && host.besideLinux(); i++) {
      emitter.leaveDropsIfLaterUndecided(
          starts.get(i - 1), starts.get(i), "a chain of the same priority may come first");
    }
  }

  private void writeChain(Hook hook, Nftables.Chain chain) {
    CompiledRule.Origin whole = ChainLayout.describePolicy(chain);
    if (hook == Hook.INGRESS || hook == Hook.EGRESS) {
      boolean input = hook == Hook.INGRESS;
      Predicate<HostFacts.Device> concerned = device -> input || device.skipsEgressHook();
      MatchResult own = context.devices(input, concerned.and(device -> chain.isOn(device.name())));
      MatchResult below =
          context.devices(
              input, concerned.and(device -> device.below().stream().anyMatch(chain::isOn)));
      if (host.besideLinux()) {
        emitter.leaveReachableToLinux(
            (input ? below : below.or(own)).yes(),
            whole,
            input ? "it hangs below the port" : "it is an egress chain");
      } else {
        layOut(context.of(chain, hook, false), chain, below);
      }
      layOut(context.of(chain, hook, true), chain, own);
      return;
    }
    int priority = chain.priority();
    if (hook == Hook.PREROUTING
        && priority == Hook.CONNECTION_TRACKING
        && summary.stateful()
        && RulesetSummary.concernsTracking(ruleset, chain.name())) {
      emitter.leaveToLinux(
          emitter.allReachable(), whole, "it has the priority of connection tracking");
    } else if (context.translates()
        && ((hook == Hook.PREROUTING && priority == Hook.DESTINATION_NAT)
            || (hook == Hook.POSTROUTING && priority == Hook.SOURCE_NAT))) {
      MatchResult translated =
          MatchResult.of(
              PacketField.STATE,
              state -> state >= FlowState.ESTABLISHED && (state & FlowState.TRANSLATED) != 0);
      emitter.leaveReachableToLinux(translated.yes(), whole, "it has the priority of NAT");
    }
    MatchResult isTracked =
        MatchResult.of(PacketField.STATE, state -> state != FlowState.UNTRACKED);
    layOut(context.of(chain, hook, true), chain, chain.nat() ? isTracked : MatchResult.ALWAYS);
  }

  private void layOut(HookContext at, Nftables.Chain chain, MatchResult packets) {
    new ChainLayout(at, ruleset, emitter).write(chain, packets.yes());
  }
}
