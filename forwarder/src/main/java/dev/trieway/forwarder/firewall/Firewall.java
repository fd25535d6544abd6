package dev.trieway.forwarder.firewall;

import static java.util.Objects.requireNonNull;

import dev.trieway.fib.Family;
import dev.trieway.forwarder.ip.MacAddress;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Linux's firewall for forwarded traffic, compiled to the extent that Trieway can evaluate it.
 *
 * @param rules by family. Each list ends with a rule that matches every packet and has a final
 *     verdict.
 * @param stateful the families whose packets need a flow entry, unless they are untracked
 * @param virtualMacs the additional MAC addresses on which ports receive
 * @param ports the numbers of the ingress ports that it applies to
 */
public record Firewall(
    Map<Family, List<CompiledRule>> rules,
    Set<Family> stateful,
    List<VirtualMac> virtualMacs,
    Set<Integer> ports) {
  /** The most compiled rules of one family. */
  public static final int MAX_RULES = 1024;

  /**
   * The most steps for one packet. A matching rule is a step, and so is skipping 64 rules that do
   * not match.
   */
  public static final int MAX_STEPS = 64;

  public static final int MAX_VIRTUAL_MACS = 64;

  /**
   * For the rules, frames to this MAC address on this port arrive on another device, such as a
   * macvlan.
   */
  public record VirtualMac(int port, MacAddress mac, int device) {}

  public List<CompiledRule> rules(Family family) {
    return requireNonNull(rules.get(family));
  }

  /** {@return a copy in which every large set is empty} Its table is quick to build. */
  public Firewall withoutLargeSets() {
    Map<Family, List<CompiledRule>> reduced = new EnumMap<>(Family.class);
    rules.forEach((family, all) ->
        reduced.put(family, all.stream().map(CompiledRule::withoutLargeSets).toList()));
    return new Firewall(reduced, stateful, virtualMacs, ports);
  }

  /** {@return whether it accepts every packet at once, and so needs no table} */
  public boolean isEmpty() {
    return virtualMacs.isEmpty()
        && rules.values().stream()
            .allMatch(ofFamily ->
                ofFamily.getFirst().verdict() == CompiledRule.Verdict.ACCEPT
                    && ofFamily.size() == 1);
  }
}
