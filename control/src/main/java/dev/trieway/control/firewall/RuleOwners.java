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

/** Works out from the compiled rules whether Trieway or Linux applies each firewall rule. */
final class RuleOwners {
  private static final int DEFAULT_TABLE = 253;

  private final Map<String, FirewallModel.OwnedRule> byPlace = new LinkedHashMap<>();

  private RuleOwners() {}

  static List<FirewallModel.OwnedRule> of(
      Ruleset ruleset,
      HostFacts host,
      Collection<RulesetSummary> summary,
      Collection<List<CompiledRule>> compiledRules) {
    RuleOwners all = new RuleOwners();
    boolean isTruncated =
        compiledRules.stream()
            .anyMatch(own ->
                own.getLast().verdict() == CompiledRule.Verdict.LINUX
                    || own.stream()
                        .anyMatch(compiled -> RuleEmitter.TOO_MANY.equals(compiled.why())));
    FirewallModel.Owner undecidedOwner =
        host.besideLinux() ? FirewallModel.Owner.LINUX : FirewallModel.Owner.NOBODY;
    FirewallModel.Owner unmatched =
        host.bypass() ? FirewallModel.Owner.BYPASSED : FirewallModel.Owner.UNMET;
    String doubt = isTruncated && !host.bypass() ? "or it lies past what Trieway can follow" : null;
    for (RulesetSummary own : summary) {
      own.transit()
          .forEach((chain, nat) -> {
            for (Nftables.Rule rule : ruleset.rules(chain)) {
              if (nat && host.besideLinux()) {
                all.put(
                    ChainLayout.describe(rule),
                    FirewallModel.Owner.LINUX,
                    FirewallModel.FIRST_PACKET);
              } else {
                all.put(ChainLayout.describe(rule), unmatched, doubt);
              }
            }
            if (ruleset.chain(chain).drops()) {
              all.put(ChainLayout.describePolicy(ruleset.chain(chain)), unmatched, null);
            }
          });
    }
    if (host.bypass()) {
      host.rules().stream()
          .filter(rule ->
              rule.action() != RuleMessage.LOOKUP
                  || !Set.of(TableIds.MAIN, TableIds.LOCAL, DEFAULT_TABLE, 0)
                      .contains(rule.table()))
          .forEach(rule -> all.put(RoutingRules.describe(rule), unmatched, null));
      host.unreadable().stream()
          .filter(each -> !each.translates() || !host.besideLinux())
          .forEach(each ->
              all.put(
                  new CompiledRule.Origin(each.what(), "all of it", LeftToLinux.FIREWALL),
                  unmatched,
                  null));
    }
    for (CompiledRule compiled : compiledRules.stream().flatMap(List::stream).toList()) {
      FirewallModel.OwnedRule known = all.byPlace.get(compiled.origin().place());
      if (compiled.verdict() == CompiledRule.Verdict.LINUX && !FirewallCompiler.isGuard(compiled)) {
        all.put(compiled.origin(), undecidedOwner, compiled.why());
      } else if ((known != null && known.owner() == unmatched)
          || (known == null && compiled.verdict() == CompiledRule.Verdict.DROP)) {
        all.put(
            compiled.origin(),
            FirewallModel.Owner.TRIEWAY,
            compiled.why() == null ? null : "passed over, as " + compiled.why());
      }
    }
    return List.copyOf(all.byPlace.values());
  }

  private void put(CompiledRule.Origin rule, FirewallModel.Owner owner, @Nullable String why) {
    byPlace.put(rule.place(), new FirewallModel.OwnedRule(rule, owner, why));
  }
}
