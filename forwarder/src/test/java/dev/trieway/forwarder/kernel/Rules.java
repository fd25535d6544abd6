package dev.trieway.forwarder.kernel;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.policy.AddressSet;
import dev.trieway.forwarder.policy.Match;
import dev.trieway.forwarder.policy.Policy;
import dev.trieway.forwarder.policy.Rule;
import dev.trieway.forwarder.policy.RuleField;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Random policies, and a reading of them that is too simple to be wrong. */
final class Rules {
  private static final List<Prefix> PREFIXES =
      Stream.of(
              "192.0.2.0/24",
              "192.0.2.9/32",
              "192.0.0.0/8",
              "100.64.0.0/22",
              "100.64.2.0/23",
              "100.64.8.0/21",
              "100.64.16.0/21",
              "0.0.0.0/0",
              "2001:db8:a::/48",
              "2001:db8:a::9/128",
              "2001:db8:b::/62",
              "2001:db8:b:10::/60",
              "2001:db8::/32")
          .map(Prefix::parse)
          .toList();

  static final Rule.Limit AMPLE = new Rule.Limit(1_000_000_000_000L, true, Duration.ofSeconds(1));

  final Map<String, List<Prefix>> sets = new HashMap<>();
  private final SplittableRandom random;

  Rules(SplittableRandom random) {
    this.random = random;
    List.of("a", "b", "c").forEach(name -> sets.put(name, prefixes(3)));
  }

  static Policy only(String port, Rule... rules) {
    return new Policy(
        List.of(new Policy.Filter(port, List.of(), List.of(rules))), Map.of(), Map.of());
  }

  static Rule drop(Match match) {
    return new Rule("drop", Rule.Plain.DROP, match);
  }

  Policy policy(Map<String, Integer> clamps, Policy.Filter... filters) {
    Map<String, AddressSet> filled = new HashMap<>();
    sets.forEach((name, prefixes) -> filled.put(name, AddressSet.of(prefixes)));
    return new Policy(List.of(filters), filled, clamps);
  }

  /** The more rules, the narrower each, so that packets get far down the list. */
  List<Rule> rules(int count) {
    List<Rule.Verdict> verdicts = List.of(Rule.Plain.ACCEPT, Rule.Plain.DROP, AMPLE);
    return IntStream.range(0, count)
        .mapToObj(number ->
            new Rule("rule " + number, verdicts.get(random.nextInt(3)), match(count > 100 ? 6 : 4)))
        .toList();
  }

  private Match match(int conditions) {
    Match match = Match.ANY;
    for (int i = 0; i < conditions; i++) {
      int low = random.nextInt(140);
      match =
          switch (random.nextInt(11)) {
            case 0 -> match.withFrom(addresses());
            case 1, 2 -> match.withTo(addresses());
            case 3 -> match.with(RuleField.FAMILY, low % 2, low % 2);
            case 4 -> match.with(RuleField.PROTOCOL, low % 20, low % 20 + 6);
            case 5 -> match.with(RuleField.FRAGMENT, low % 3, low % 3);
            case 6 -> match.with(RuleField.DSCP, low % 12, 10 + low % 3);
            case 7 -> match.with(RuleField.LENGTH, low, low + 20);
            case 8 -> match.with(RuleField.SOURCE_PORT, 400 * low, 400 * low + 9000);
            case 9 -> match.with(RuleField.DESTINATION_PORT, 53 + low % 2, 2000 - low % 3);
            default ->
                low % 2 == 0
                    ? match.with(RuleField.TCP_FLAGS, low % 20, 17)
                    : match.with(RuleField.ICMP_TYPE, 3 + low % 3 * 128, 300 - low % 5 * 10);
          };
    }
    return match;
  }

  private Match.Addresses addresses() {
    return new Match.Addresses(
        prefixes(random.nextInt(2)),
        random.nextBoolean() ? List.of() : List.of("abc".split("")[random.nextInt(3)]));
  }

  private List<Prefix> prefixes(int count) {
    return random.ints(count, 0, PREFIXES.size()).mapToObj(PREFIXES::get).toList();
  }

  /** The index of the first rule for a whole TCP or UDP packet, or the number of rules. */
  int firstMatch(List<Rule> rules, Flow flow, int length, int flags) {
    Map<RuleField, Integer> values =
        Map.of(
            RuleField.FAMILY,
            flow.source().family() == Family.IPV4 ? 0 : 1,
            RuleField.PROTOCOL,
            flow.protocol(),
            RuleField.FRAGMENT,
            RuleField.WHOLE,
            RuleField.DSCP,
            flow.dscp(),
            RuleField.LENGTH,
            length,
            RuleField.SOURCE_PORT,
            flow.sourcePort(),
            RuleField.DESTINATION_PORT,
            flow.destinationPort(),
            RuleField.TCP_FLAGS,
            flags);
    return (int)
        rules.stream()
            .map(Rule::match)
            .takeWhile(match ->
                !(has(match.from(), flow.source())
                    && has(match.to(), flow.destination())
                    && values.keySet().stream()
                        .allMatch(field -> match.allows(field, values.get(field)))))
            .count();
  }

  private boolean has(Match.Addresses addresses, Address address) {
    return addresses == null
        || Stream.concat(
                addresses.prefixes().stream(),
                addresses.sets().stream().flatMap(name -> sets.get(name).stream()))
            .anyMatch(prefix -> prefix.contains(address));
  }
}
