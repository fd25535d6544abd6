package dev.trieway.control.firewall;

import dev.trieway.config.route.TableIds;
import dev.trieway.control.netlink.Nftables;
import dev.trieway.control.netlink.RuleMessage;
import dev.trieway.forwarder.firewall.CompiledRule;
import dev.trieway.forwarder.observe.LeftToLinux;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Tells from the lines who applies each rule. */
final class RuleOwners {
  private static final int DEFAULT_TABLE = 253;

  private final Map<String, FirewallModel.Judged> byPlace = new LinkedHashMap<>();

  private RuleOwners() {}

  static List<FirewallModel.Judged> of(
      Ruleset ruleset,
      HostFacts host,
      Collection<RulesetSummary> traits,
      Collection<List<CompiledRule>> lines) {
    RuleOwners all = new RuleOwners();
    boolean isCut =
        lines.stream()
            .anyMatch(own ->
                own.getLast().verdict() == CompiledRule.Verdict.LINUX
                    || own.stream().anyMatch(line -> Lines.TOO_MANY.equals(line.why())));
    FirewallModel.Judge doubted =
        host.besideLinux() ? FirewallModel.Judge.LINUX : FirewallModel.Judge.NOBODY;
    FirewallModel.Judge unseen =
        host.bypass() ? FirewallModel.Judge.BYPASSED : FirewallModel.Judge.UNMET;
    for (RulesetSummary own : traits) {
      own.transit()
          .forEach((chain, nat) -> {
            for (Nftables.Rule rule : ruleset.rules(chain)) {
              if (nat && host.besideLinux()) {
                all.put(
                    ChainLayout.describe(rule),
                    FirewallModel.Judge.LINUX,
                    FirewallModel.FIRST_PACKET);
              } else {
                all.put(
                    ChainLayout.describe(rule),
                    unseen,
                    isCut && !host.bypass() ? "or it lies past what Trieway can follow" : null);
              }
            }
            if (ruleset.chain(chain).drops()) {
              all.put(ChainLayout.describePolicy(ruleset.chain(chain)), unseen, null);
            }
          });
    }
    if (host.bypass()) {
      host.rules().stream()
          .filter(rule ->
              rule.action() != RuleMessage.LOOKUP
                  || !Set.of(TableIds.MAIN, TableIds.LOCAL, DEFAULT_TABLE, 0)
                      .contains(rule.table()))
          .forEach(rule -> all.put(RoutingRules.describe(rule), unseen, null));
      host.unreadable().stream()
          .filter(each -> !each.translates() || !host.besideLinux())
          .forEach(each ->
              all.put(
                  new CompiledRule.Origin(each.what(), "all of it", LeftToLinux.FIREWALL),
                  unseen,
                  null));
    }
    for (CompiledRule line : lines.stream().flatMap(List::stream).toList()) {
      FirewallModel.Judged known = all.byPlace.get(line.origin().place());
      if (line.verdict() == CompiledRule.Verdict.LINUX && !FirewallCompiler.isGuard(line)) {
        all.put(line.origin(), doubted, line.why());
      } else if ((known != null && known.judge() == unseen)
          || (known == null && line.verdict() == CompiledRule.Verdict.DROP)) {
        all.put(
            line.origin(),
            FirewallModel.Judge.TRIEWAY,
            line.why() == null ? null : "passed over, as " + line.why());
      }
    }
    return List.copyOf(all.byPlace.values());
  }

  private void put(CompiledRule.Origin rule, FirewallModel.Judge judge, @Nullable String why) {
    byPlace.put(rule.place(), new FirewallModel.Judged(rule, judge, why));
  }
}
