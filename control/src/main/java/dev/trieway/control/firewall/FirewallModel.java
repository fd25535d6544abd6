package dev.trieway.control.firewall;

import dev.trieway.fib.Family;
import dev.trieway.forwarder.firewall.CompiledRule;
import dev.trieway.forwarder.firewall.Firewall;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Linux's firewall as Trieway follows it, with the explanations that commands print.
 *
 * @param rules every rule that transit can meet, whether or not it was compiled
 * @param withFlows the stateful families whose connections Trieway can forward
 * @param tracked the families for which connection tracking is on
 * @param withNat the families that have a nat chain
 */
public record FirewallModel(
    Firewall firewall,
    HostFacts host,
    List<OwnedRule> rules,
    Set<Family> withFlows,
    Set<Family> tracked,
    Set<Family> withNat) {
  /** Why Linux applies the rules of a nat chain. */
  public static final String FIRST_PACKET = "only a connection's first packet meets it";

  /** Who applies a rule. */
  public enum Owner {
    TRIEWAY,
    /** Linux gets some or all of the packets that may match. */
    LINUX,
    /** Without {@code beside_linux}, some or all of the packets that may match are dropped. */
    NOBODY,
    /** No packet between the ports that Trieway would forward can match it. */
    UNMET,
    BYPASSED
  }

  public record OwnedRule(CompiledRule.Origin rule, Owner owner, @Nullable String why) {}

  /** {@return why all of a family's transit is left to Linux or dropped, or null if it is not} */
  public @Nullable String obstacle(Family family) {
    List<CompiledRule> compiledRules = firewall.rules(family);
    return compiledRules.size() == 1 ? compiledRules.getFirst().why() : null;
  }
}
