package dev.trieway.config.filter;

import dev.trieway.config.problem.Terminal;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.policy.Match;
import dev.trieway.forwarder.policy.Rule;
import dev.trieway.forwarder.policy.RuleField;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Finds the rules that no packet can match. */
public final class DeadRules {
  private static final List<Family> FAMILIES = List.of(Family.IPV4, Family.IPV6);

  private DeadRules() {}

  /** {@return why a rule never matches after these others, or null if it may} */
  public static @Nullable String why(Rule rule, List<Rule> earlier) {
    Match match = rule.match();
    if (match.fields().containsValue(List.of())) {
      return "no packet meets all its conditions";
    }
    List<Family> families =
        FAMILIES.stream()
            .filter(family -> match.allows(RuleField.FAMILY, FAMILIES.indexOf(family)))
            .filter(family -> has(match.from(), family) && has(match.to(), family))
            .toList();
    if (families.isEmpty()) {
      return "it mixes IPv4 and IPv6";
    }
    if (families.stream().noneMatch(family -> hasProtocol(match, family))) {
      return "IPv4 has proto icmp, and IPv6 has proto icmpv6 and is matched behind its extension headers";
    }
    if (families.stream()
        .allMatch(family ->
            Match.ANY
                .with(
                    RuleField.LENGTH, 0, family == Family.IPV4 ? Ipv4.HEADER - 1 : Ipv6.HEADER - 1)
                .covers(match))) {
      return "no IP packet is that short";
    }
    return IntStream.range(0, earlier.size())
        .filter(index -> earlier.get(index).match().covers(match))
        .mapToObj(index ->
            "rule "
                + (index + 1)
                + ", "
                + Terminal.quote(earlier.get(index).text())
                + ", takes all its packets")
        .findFirst()
        .orElse(null);
  }

  /** A command can add members of either family to any set. */
  private static boolean has(Match.@Nullable Addresses addresses, Family family) {
    return addresses == null
        || !addresses.sets().isEmpty()
        || addresses.prefixes().stream().anyMatch(prefix -> prefix.family() == family);
  }

  private static boolean hasProtocol(Match match, Family family) {
    return IntStream.range(0, RuleField.PROTOCOL.size())
        .filter(protocol ->
            family == Family.IPV4
                ? protocol != IpProtocol.ICMPV6
                : protocol != IpProtocol.ICMP && !IpProtocol.isExtension(protocol))
        .anyMatch(protocol -> match.allows(RuleField.PROTOCOL, protocol));
  }
}
