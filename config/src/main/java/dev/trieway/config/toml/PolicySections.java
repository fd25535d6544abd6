package dev.trieway.config.toml;

import dev.trieway.config.ListFiles;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.config.file.set.SetFiles;
import dev.trieway.config.file.set.SetOptions;
import dev.trieway.config.filter.DeadRules;
import dev.trieway.config.filter.RuleGrammar;
import dev.trieway.config.problem.Terminal;
import dev.trieway.forwarder.policy.AddressSet;
import dev.trieway.forwarder.policy.Policy;
import dev.trieway.forwarder.policy.Rule;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.tomlj.TomlTable;

/** Reads {@code [sets]} with its files, and each port's {@code filter} and {@code mss_clamp}. */
final class PolicySections {
  /** Linux takes no smaller MSS. */
  private static final int LEAST_MSS = 88;

  private static final int LARGEST_MSS = 65_495;

  private final ListFiles files;
  private final Map<String, AddressSet> sets = new HashMap<>();
  private final Map<String, List<Rule>> filters = new LinkedHashMap<>();
  private final Map<String, Integer> clamps = new HashMap<>();
  private int totalRules;

  PolicySections(Section top, ListFiles files) {
    this.files = files;
    top.section("sets")
        .ifPresent(section -> section.keys().forEach(name -> readSet(section, name)));
  }

  void readPort(Section port, String name) {
    port.get("mss_clamp", PolicySections::mssClamp).ifPresent(mss -> clamps.put(name, mss));
    List<Rule> rules = new ArrayList<>();
    port.list(
        "filter",
        (value, place) -> {
          if (rules.size() == Policy.MAX_RULES || ++totalRules > Policy.MAX_TOTAL_RULES) {
            throw new IllegalArgumentException(
                "a port has at most %d rules, and all ports %d; one rule can take a list or a set"
                    .formatted(Policy.MAX_RULES, Policy.MAX_TOTAL_RULES));
          }
          Rule rule = RuleGrammar.parse(Values.string(value), sets.keySet());
          String why = port.problems().hasErrors() ? null : DeadRules.why(rule, rules);
          if (why != null) {
            port.problems()
                .warn(place, "filter: " + Terminal.quote(rule.text()) + " can never match: " + why);
          }
          return rules.add(rule);
        });
    if (port.has("filter")) {
      filters.put(name, List.copyOf(rules));
    }
  }

  /** A VLAN port without a {@code filter} gets its parent's, so a tagged frame cannot bypass it. */
  Policy policy(List<PortConfig> ports) {
    List<Policy.Filter> all = new ArrayList<>();
    filters.forEach((name, rules) -> {
      List<String> vlansWithoutFilter =
          ports.stream()
              .filter(
                  port -> port.type() instanceof PortType.Vlan vlan && vlan.parent().equals(name))
              .map(PortConfig::name)
              .filter(port -> !filters.containsKey(port))
              .toList();
      if (!rules.isEmpty()) {
        all.add(new Policy.Filter(name, vlansWithoutFilter, rules));
      }
    });
    return new Policy(all, sets, clamps);
  }

  private void readSet(Section section, String name) {
    AddressSet.Builder set = new AddressSet.Builder();
    if (!name.matches("[\\p{L}\\p{N}_.-]{1,64}")) {
      section.error(
          name, Terminal.quote(name) + " cannot name a set: use up to 64 letters, digits and _-.");
    }
    section
        .get(
            name,
            value -> {
              if (!(value instanceof TomlTable)) {
                throw new IllegalArgumentException(
                    "a set is written { path = \"FILE\" }, { prefixes = [\"PREFIX\"] } or {}");
              }
              return section.child(
                  value, "in the set " + Terminal.quote(name), section.placeOf(name));
            })
        .ifPresent(entry -> readMembers(entry, set));
    sets.put(name, set.build());
  }

  private void readMembers(Section entry, AddressSet.Builder set) {
    entry.list(
        "prefixes",
        (value, _) -> {
          SetFiles.add(Values.string(value), set);
          return value;
        });
    SetOptions options =
        new SetOptions(
            entry
                .get(
                    "column",
                    value ->
                        value instanceof Long
                            ? Values.integer(1, 9999).apply(value).toString()
                            : Values.string(value))
                .orElse(null),
            entry.get("deny", PolicySections::isMember).orElse(null));
    entry
        .get("path", entry::path)
        .ifPresent(file ->
            files.read(
                file,
                "path",
                entry.placeOf("path"),
                entry.problems(),
                path -> SetFiles.read(path, options, entry.problems(), set)));
    entry.finish(ConfigLoader::adviceInSection);
  }

  private static boolean isMember(Object value) {
    return switch (Values.string(value)) {
      case "member" -> true;
      case "exception" -> false;
      default -> throw new IllegalArgumentException("expected \"member\" or \"exception\"");
    };
  }

  private static int mssClamp(Object value) {
    if (value instanceof Long) {
      return Values.integer(LEAST_MSS, LARGEST_MSS).apply(value);
    }
    if (value instanceof String word && word.equalsIgnoreCase("mtu")) {
      return Policy.CLAMP_TO_MTU;
    }
    throw new IllegalArgumentException("expected \"mtu\", or a number without quotes");
  }
}
