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

/** Writes one family's lines, in the order of a packet's way through Linux. */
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
  private final RulesetSummary traits;
  private final Stage stage;
  private final Lines lines = new Lines();
  private final ChainLayout.Budget budget = new ChainLayout.Budget();

  private FirewallCompiler(Ruleset ruleset, HostFacts host, LinuxTables tables, Family family) {
    this.ruleset = ruleset;
    this.host = host;
    traits = RulesetSummary.of(ruleset, family, host);
    stage = new Stage(family, Hook.INGRESS, 0, false, true, traits, host, tables);
  }

  public static FirewallModel compile(Ruleset ruleset, HostFacts host, LinuxTables tables) {
    Map<Family, List<CompiledRule>> lines = new EnumMap<>(Family.class);
    Map<Family, RulesetSummary> traits = new EnumMap<>(Family.class);
    for (Family family : Family.values()) {
      FirewallCompiler compiler = new FirewallCompiler(ruleset, host, tables, family);
      lines.put(family, compiler.write());
      traits.put(family, compiler.traits);
    }
    Function<Predicate<RulesetSummary>, Set<Family>> where =
        test ->
            traits.keySet().stream()
                .filter(family -> test.test(traits.get(family)))
                .collect(Collectors.toSet());
    Firewall firewall =
        firewall(lines, where.apply(own -> host.besideLinux() && own.stateful()), host);
    return new FirewallModel(
        firewall,
        host,
        RuleOwners.of(ruleset, host, traits.values(), lines.values()),
        where.apply(own -> host.besideLinux() && own.stateful() && hasFlows(own)),
        where.apply(RulesetSummary::tracks),
        where.apply(RulesetSummary::hasNat));
  }

  /** {@return a model that is sure of nothing} */
  public static FirewallModel refusing(HostFacts host, String why) {
    List<CompiledRule> lines = List.of(leaving(why));
    return new FirewallModel(
        firewall(Map.of(Family.IPV4, lines, Family.IPV6, lines), Set.of(), host),
        host,
        List.of(),
        Set.of(),
        Set.of(),
        Set.of());
  }

  private static Firewall firewall(
      Map<Family, List<CompiledRule>> lines, Set<Family> stateful, HostFacts host) {
    boolean acceptsAll = lines.values().stream().allMatch(List.of(ACCEPT)::equals);
    return new Firewall(
        lines,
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
   * {@return whether a line is there only so that no packet meets rules that were not made for it}
   */
  public static boolean isGuard(CompiledRule line) {
    return line.origin().equals(PORTS);
  }

  private static boolean hasFlows(RulesetSummary traits) {
    return traits.tracks() && !traits.setsTimeouts();
  }

  private static CompiledRule leaving(String why) {
    return new CompiledRule(PacketSet.ALL, CompiledRule.Verdict.LINUX, 0, HOST, true, why);
  }

  private List<CompiledRule> write() {
    for (HostFacts.Unreadable unreadable : host.unreadable()) {
      if (unreadable.families().contains(stage.family())
          && (!host.bypass() || (unreadable.translates() && host.besideLinux()))) {
        return List.of(leaving(unreadable.what()));
      }
    }
    PacketField known = host.besideLinux() ? PacketField.SHAPE : null;
    try {
      writeInput();
      writeHook(Hook.INGRESS);
      writePrerouting();
      RoutingRules.write(stage.at(Hook.FORWARD, 0), lines);
      writeOutput();
      Stream.of(Hook.FORWARD, Hook.POSTROUTING, Hook.EGRESS).forEach(this::writeHook);
    } catch (Lines.TooMany _) {
      return lines.finish(leaving(Lines.TOO_MANY), known);
    }
    List<CompiledRule> all = lines.finish(ACCEPT, known);
    // Connection tracking puts fragments together, and only a table keeps them from the kernel
    // path.
    boolean isNeeded =
        (host.besideLinux() && traits.tracks() && !host.bypass())
            || all.stream()
                .anyMatch(line ->
                    !isGuard(line)
                        && (line.counts() || line.verdict() == CompiledRule.Verdict.DROP));
    return isNeeded ? all : List.of(ACCEPT);
  }

  private void writeInput() {
    if (host.besideLinux()) { // The program has handed over the others.
      lines.present =
          MatchResult.between(PacketField.SHAPE, PacketField.Shape.PLAIN, PacketField.Shape.PLAIN)
              .yes()
              .getFirst();
    } else {
      MatchResult unreadable =
          MatchResult.between(
              PacketField.SHAPE, PacketField.Shape.UNREADABLE, PacketField.Shape.UNREADABLE);
      lines.leaveToLinux(
          lines.presentAmong(unreadable.yes()), PORTS, "the packet hides its headers");
    }
    lines.leaveToLinux(
        stage.devices(true, device -> device.isInput() && device.link() != null).not().yes(),
        PORTS,
        "the port in is not known yet");
    for (HostFacts.Device device : host.devices()) {
      String why = device.noInput().get(stage.family());
      if (why != null) {
        lines.leaveToLinux(
            lines.presentAmong(stage.devices(true, device::equals).yes()),
            new CompiledRule.Origin("macvlan " + device.name(), "its frames", LeftToLinux.PORT),
            why);
      }
    }
    if (!host.bypass() && traits.transit().keySet().stream().anyMatch(this::acts)) {
      lines.leaveToLinux(
          lines.presentAmong(stage.devices(true, device -> device.vrf() != 0).yes()),
          HOST,
          "in a VRF, Linux applies its rules twice");
    }
  }

  private boolean acts(Nftables.Name chain) {
    return !ruleset.rules(chain).isEmpty() || ruleset.chain(chain).drops();
  }

  private void writePrerouting() {
    writeHook(Hook.PREROUTING, priority -> priority <= Hook.CONNECTION_TRACKING);
    if (host.besideLinux() && traits.stateful()) {
      MatchResult needsLinux =
          MatchResult.of(
              PacketField.STATE,
              state ->
                  state != FlowState.UNTRACKED
                      && (state < FlowState.ESTABLISHED
                          || !hasFlows(traits)
                          || (!traits.hasNat() && (state & FlowState.TRANSLATED) != 0)));
      lines.leaveToLinux(
          lines.presentAmong(needsLinux.yes()),
          NO_FLOW,
          "Linux gets a connection's packets until it is established and busy");
    }
    writeHook(Hook.PREROUTING, priority -> priority > Hook.CONNECTION_TRACKING);
  }

  /** Without a path a packet meets no further rule. */
  private void writeOutput() {
    MatchResult noPath =
        MatchResult.between(PacketField.EGRESS, PacketField.NO_DEVICE, PacketField.NO_DEVICE);
    lines.end(lines.presentAmong(noPath.yes()), CompiledRule.Verdict.ACCEPT, NO_PATH, false);
    lines.leaveToLinux(
        lines.presentAmong(
            stage
                .devices(
                    false,
                    device -> !device.isMacvlan() && (device.link() != null || !device.isInput()))
                .not()
                .yes()),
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
            .chains(stage.family())
            .filter(chain ->
                Hook.of(chain) == hook && !host.bypass() && !(chain.nat() && host.besideLinux()))
            .filter(chain -> chain.drops() || !ruleset.rules(chain.name()).isEmpty())
            .collect(
                Collectors.groupingBy(
                    chain -> stage.of(chain, hook, true).priority(),
                    TreeMap::new,
                    Collectors.toList()));
    byPriority.forEach((priority, chains) -> {
      if (priorities.test(priority)) {
        writeTied(hook, chains);
      }
    });
  }

  /**
   * Linux does not tell the order of chains with one priority, so each must reckon with the others.
   */
  private void writeTied(Hook hook, List<Nftables.Chain> chains) {
    PacketSet before = lines.present;
    List<Integer> starts = new ArrayList<>();
    for (Nftables.Chain chain : chains) {
      starts.add(lines.size());
      lines.join(before);
      writeChain(hook, chain);
    }
    for (int i = 1; i < starts.size() && host.besideLinux(); i++) {
      lines.leaveDropsIfDoubted(
          starts.get(i - 1), starts.get(i), "a chain of the same priority may come first");
    }
  }

  private void writeChain(Hook hook, Nftables.Chain chain) {
    CompiledRule.Origin whole = ChainLayout.describePolicy(chain);
    if (hook == Hook.INGRESS || hook == Hook.EGRESS) {
      boolean input = hook == Hook.INGRESS;
      Predicate<HostFacts.Device> concerned = device -> input || device.sendsPastLinux();
      MatchResult own = stage.devices(input, concerned.and(device -> chain.isOn(device.name())));
      MatchResult below =
          stage.devices(
              input, concerned.and(device -> device.below().stream().anyMatch(chain::isOn)));
      if (host.besideLinux()) {
        lines.leaveToLinux(
            lines.presentAmong((input ? below : below.or(own)).yes()),
            whole,
            input ? "it hangs below the port" : "it is an egress chain");
      } else {
        layOut(stage.of(chain, hook, false), chain, below);
      }
      layOut(stage.of(chain, hook, true), chain, own);
      return;
    }
    int priority = chain.priority();
    if (hook == Hook.PREROUTING
        && priority == Hook.CONNECTION_TRACKING
        && traits.stateful()
        && RulesetSummary.concernsTracking(ruleset, chain.name())) {
      lines.leaveToLinux(lines.allPresent(), whole, "it has the priority of connection tracking");
    } else if (stage.translates()
        && ((hook == Hook.PREROUTING && priority == Hook.DESTINATION_NAT)
            || (hook == Hook.POSTROUTING && priority == Hook.SOURCE_NAT))) {
      MatchResult translated =
          MatchResult.of(
              PacketField.STATE,
              state -> state >= FlowState.ESTABLISHED && (state & FlowState.TRANSLATED) != 0);
      lines.leaveToLinux(lines.presentAmong(translated.yes()), whole, "it has the priority of NAT");
    }
    MatchResult isTracked =
        MatchResult.of(PacketField.STATE, state -> state != FlowState.UNTRACKED);
    layOut(stage.of(chain, hook, true), chain, chain.nat() ? isTracked : MatchResult.ALWAYS);
  }

  private void layOut(Stage at, Nftables.Chain chain, MatchResult packets) {
    new ChainLayout(at, ruleset, lines, budget).write(chain, packets.yes());
  }
}
