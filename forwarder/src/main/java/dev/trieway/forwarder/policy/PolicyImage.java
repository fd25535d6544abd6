package dev.trieway.forwarder.policy;

import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.table.PortTable;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Turns a policy into the bytes of its {@link PolicyLayout}, and fills the tries. */
final class PolicyImage {
  private static final Rule UNREADABLE =
      new Rule("drop what hides its headers", Rule.Plain.DROP, Match.ANY);
  private static final Rule DEFAULT_ACCEPT =
      new Rule("accept the rest", Rule.Plain.ACCEPT, Match.ANY);

  /** The counts by rule index, all zero. Index 0 belongs to no filter. */
  final List<RuleCount> rules = new ArrayList<>();

  final PolicyLayout layout;
  final ClassifierImage image;

  private final List<@Nullable Match> matches = new ArrayList<>();
  private final List<Rule.Verdict> verdicts = new ArrayList<>();

  PolicyImage(
      Policy policy, PortTable ports, RuleColumn sources, RuleColumn destinations, int spareRows) {
    Map<Integer, Integer> firstRules = new HashMap<>();
    addRule("", null, UNREADABLE, null);
    for (Policy.Filter filter : policy.filters()) {
      addRule(filter.port(), null, UNREADABLE, null);
      firstRules.put(ports.number(filter.port()), rules.size());
      filter.sharers().forEach(port -> firstRules.put(ports.number(port), rules.size()));
      int number = 0;
      for (Rule rule : filter.rules()) {
        addRule(filter.port(), ++number, rule, rule.match());
      }
      addRule(filter.port(), null, DEFAULT_ACCEPT, Match.ANY);
    }
    Map<Integer, Integer> clamps = new HashMap<>();
    policy.mssClamps().forEach((port, mss) -> clamps.put(ports.number(port), mss));
    int portCount =
        1
            + Stream.concat(firstRules.keySet().stream(), clamps.keySet().stream())
                .reduce(0, Math::max);
    image = new ClassifierImage(rules.size());
    image.add(
        (long) portCount * PolicyLayout.PORT_BYTES,
        at -> {
          firstRules.forEach((port, index) ->
              Mem.putInt(
                  at + (long) port * PolicyLayout.PORT_BYTES + PolicyLayout.FIRST_RULE, index));
          clamps.forEach((port, mss) ->
              Mem.putInt(at + (long) port * PolicyLayout.PORT_BYTES + PolicyLayout.MSS_CLAMP, mss));
        });
    layout =
        new PolicyLayout(
            portCount,
            image.add((long) rules.size() * PolicyLayout.RULE_BYTES, this::writeRules),
            image.rowShift,
            addFields(),
            sources.addTo(image, policy, matches, Match::from, spareRows),
            destinations.addTo(image, policy, matches, Match::to, spareRows));
  }

  private void addRule(String port, @Nullable Integer number, Rule rule, @Nullable Match match) {
    String verdict =
        rule.verdict() instanceof Rule.Plain plain
            ? plain.name().toLowerCase(Locale.ROOT)
            : "limit";
    rules.add(new RuleCount(port, number, rule.text(), verdict, 0, 0, 0));
    verdicts.add(rule.verdict());
    matches.add(match);
  }

  private void writeRules(long first) {
    long at = first;
    for (Rule.Verdict verdict : verdicts) {
      if (verdict instanceof Rule.Limit limit) {
        long cost =
            (1_000_000_000L << (PolicyLayout.TIME_SHIFT + PolicyLayout.COST_SHIFT))
                * (limit.inBits() ? Byte.SIZE : 1)
                / limit.perSecond();
        Mem.putInt(at + PolicyLayout.VERDICT, PolicyLayout.LIMIT);
        Mem.putLong(
            at + (limit.inBits() ? PolicyLayout.BYTE_COST : PolicyLayout.PACKET_COST), cost);
        Mem.putLong(at + PolicyLayout.BURST, limit.burst().toNanos() << PolicyLayout.TIME_SHIFT);
      } else if (verdict == Rule.Plain.DROP) {
        Mem.putInt(at + PolicyLayout.VERDICT, PolicyLayout.DROP);
      }
      at += PolicyLayout.RULE_BYTES;
    }
  }

  private Map<RuleField, PolicyLayout.Column> addFields() {
    Map<RuleField, PolicyLayout.Column> columns = new EnumMap<>(RuleField.class);
    for (RuleField field : RuleField.values()) {
      if (matches.stream().anyMatch(match -> match != null && match.fields().containsKey(field))) {
        List<List<Match.Range>> allowed =
            matches.stream()
                .map(match -> match == null ? List.<Match.Range>of() : match.ranges(field))
                .toList();
        columns.put(field, image.addColumn(field.size(), allowed));
      }
    }
    return columns;
  }
}
