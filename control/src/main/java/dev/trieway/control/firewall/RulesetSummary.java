package dev.trieway.control.firewall;

import dev.trieway.control.netlink.AttributeMap;
import dev.trieway.control.netlink.Nftables;
import dev.trieway.fib.Family;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/**
 * What a ruleset does to one family as a whole.
 *
 * @param stateful whether Linux must see a connection to filter or translate its packets
 * @param tracks whether some rule is known to keep connection tracking on
 * @param hasNat whether Linux applies the translations that connections have
 * @param setsTimeouts whether connections may have other timeouts than the sysctls say
 * @param transit the chains that transit can meet, each with whether a nat chain leads to it
 */
record RulesetSummary(
    boolean stateful,
    boolean tracks,
    boolean hasNat,
    boolean setsTimeouts,
    boolean setsMarks,
    Map<Nftables.Name, Boolean> transit) {
  /** The expressions, matches and targets that turn connection tracking on. */
  private static final Set<String> TRACKING =
      Set.of(
          "ct",
          "connlimit",
          "flow_offload",
          "synproxy",
          "masq",
          "nat",
          "redir",
          "conntrack",
          "state",
          "connmark",
          "connbytes",
          "connlabel",
          "helper",
          "CONNMARK",
          "CONNSECMARK",
          "SYNPROXY",
          "MASQUERADE",
          "SNAT",
          "DNAT",
          "REDIRECT",
          "NETMAP");

  /** The expressions that neither change a connection's first packet nor reject it. */
  private static final Set<String> INERT =
      Set.of(
          "immediate",
          "counter",
          "meta",
          "payload",
          "cmp",
          "range",
          "bitwise",
          "byteorder",
          "lookup",
          "fib",
          "match");

  private static final Set<Integer> PLAIN_OBJECTS = Set.of(1, 2, 4);
  private static final int TIMEOUT_OBJECT = 7;

  static RulesetSummary of(Ruleset ruleset, Family family, HostFacts host) {
    Map<Nftables.Name, Boolean> transit = new LinkedHashMap<>();
    ruleset
        .chains(family)
        .filter(chain -> Hook.of(chain) != null)
        .forEach(chain -> reach(ruleset, chain.name(), chain.nat(), transit));
    List<Nftables.Expression> all =
        expressions(ruleset, ruleset.chains(family).map(Nftables.Chain::name));
    List<Nftables.Expression> inNat =
        expressions(ruleset, transit.keySet().stream().filter(transit::get));
    List<Nftables.Expression> inTransit = expressions(ruleset, transit.keySet().stream());
    boolean natActs =
        !inNat.stream().allMatch(RulesetSummary::isInert)
            || ruleset
                .chains(family)
                .anyMatch(chain -> chain.nat() && chain.drops() && Hook.of(chain) != null)
            || transit.keySet().stream()
                .filter(transit::get)
                .flatMap(chain -> ruleset.rules(chain).stream())
                .flatMap(rule -> verdicts(ruleset, rule))
                .anyMatch(verdict -> verdict.code() == Nftables.Verdict.DROP);
    return new RulesetSummary(
        natActs
            || host.stillStateful().contains(family)
            || (!host.bypass() && inTransit.stream().anyMatch(RulesetSummary::needsConnection)),
        all.stream().anyMatch(each -> TRACKING.contains(nameOf(each))),
        ruleset.chains(family).anyMatch(Nftables.Chain::nat),
        all.stream().anyMatch(RulesetSummary::setsTimeout),
        inTransit.stream()
            .anyMatch(each ->
                (each.kind().equals("meta") && each.fields().has(3))
                    || nameOf(each).endsWith("MARK")),
        transit);
  }

  /** {@return the kind of an expression, or the name of iptables' match or target in it} */
  static String nameOf(Nftables.Expression expression) {
    return Set.of("match", "target").contains(expression.kind())
        ? expression.fields().text(1)
        : expression.kind();
  }

  /** {@return whether a chain, or one that it jumps to, asks about connections or says notrack} */
  static boolean concernsTracking(Ruleset ruleset, Nftables.Name chain) {
    Map<Nftables.Name, Boolean> reached = new HashMap<>();
    reach(ruleset, chain, false, reached);
    return expressions(ruleset, reached.keySet().stream()).stream()
        .anyMatch(each ->
            needsConnection(each) || Set.of("notrack", "NOTRACK", "CT").contains(nameOf(each)));
  }

  static Stream<Nftables.Verdict> verdicts(Ruleset ruleset, Nftables.Rule rule) {
    return rule.expressions().stream()
        .flatMap(expression -> {
          AttributeMap fields = expression.fields();
          if (expression.kind().equals("immediate")) {
            return Stream.ofNullable(Nftables.Verdict.of(fields.nested(2)));
          }
          Nftables.NftSet map =
              RuleReader.isVerdictMap(expression)
                  ? ruleset.set(new Nftables.Name(rule.chain().table(), fields.text(1)))
                  : null;
          return map == null
              ? Stream.empty()
              : ruleset.members(map).elements().flatMap(each -> Stream.ofNullable(each.verdict()));
        });
  }

  private static void reach(
      Ruleset ruleset, Nftables.Name chain, boolean nat, Map<Nftables.Name, Boolean> reached) {
    Boolean before = reached.get(chain);
    if (before == null || (nat && !before)) {
      reached.put(chain, nat);
      ruleset.rules(chain).stream()
          .flatMap(rule -> verdicts(ruleset, rule))
          .filter(verdict -> !verdict.chain().isEmpty())
          .forEach(verdict ->
              reach(ruleset, new Nftables.Name(chain.table(), verdict.chain()), nat, reached));
    }
  }

  private static List<Nftables.Expression> expressions(
      Ruleset ruleset, Stream<Nftables.Name> chains) {
    return chains
        .flatMap(chain -> ruleset.rules(chain).stream())
        .flatMap(rule -> rule.expressions().stream())
        .toList();
  }

  private static boolean isInert(Nftables.Expression expression) {
    boolean writes =
        expression.fields().has(expression.kind().equals("meta") ? 3 : 5)
            && Set.of("meta", "payload").contains(expression.kind());
    return INERT.contains(expression.kind()) && !writes;
  }

  /** A helper, a zone or a limit in a set's elements needs the connection too. */
  private static boolean needsConnection(Nftables.Expression expression) {
    AttributeMap fields = expression.fields();
    return switch (nameOf(expression)) {
      case "objref" -> !PLAIN_OBJECTS.contains(fields.number(1));
      case "dynset" ->
          Stream.concat(Stream.of(fields.nested(7)), fields.list(10).stream())
              .anyMatch(inner -> inner.text(1).equals("connlimit"));
      case "CT" -> !IptablesExtensions.saysNotrack(expression);
      case String name -> TRACKING.contains(name);
    };
  }

  private static boolean setsTimeout(Nftables.Expression expression) {
    return switch (nameOf(expression)) {
      // One that is looked up in a map may be of any type.
      case "objref" ->
          expression.fields().number(1) == TIMEOUT_OBJECT || !expression.fields().has(1);
      case "CT" -> IptablesExtensions.namesTimeout(expression);
      default -> false;
    };
  }
}
