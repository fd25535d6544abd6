package dev.trieway.forwarder.firewall;

import static java.util.Objects.requireNonNull;

import dev.trieway.fib.Family;
import dev.trieway.forwarder.ip.MacAddress;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * What Linux would do to transit traffic, as far as Trieway can be sure.
 *
 * @param lines each family's end with one that has every packet and a final verdict
 * @param stateful the families whose packets need a flow, unless they are untracked
 * @param virtualMacs the addresses beside its own for which a port takes frames
 * @param ports the numbers of the ports whose input it is for
 */
public record Firewall(
    Map<Family, List<CompiledRule>> rules,
    Set<Family> stateful,
    List<VirtualMac> virtualMacs,
    Set<Integer> ports) {
  /** The most lines of a family. */
  public static final int MAX_RULES = 1024;

  /** The most lines that one packet may meet, less one for each 64 lines that it passes. */
  public static final int MAX_STEPS = 64;

  public static final int MAX_VIRTUAL_MACS = 64;

  /** Frames to this address on this port come in by another device, as far as rules can tell. */
  public record VirtualMac(int port, MacAddress mac, int device) {}

  public List<CompiledRule> rules(Family family) {
    return requireNonNull(rules.get(family));
  }

  /** {@return the same, as if every large set were empty} Its table is quick to build. */
  public Firewall withoutLargeSets() {
    Map<Family, List<CompiledRule>> reduced = new EnumMap<>(Family.class);
    rules.forEach((family, ofFamily) ->
        reduced.put(
            family,
            ofFamily.stream()
                .map(rule ->
                    new CompiledRule(
                        rule.packets().withoutLargeSets(),
                        rule.verdict(),
                        rule.next(),
                        rule.origin(),
                        rule.counts(),
                        rule.why()))
                .toList()));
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
