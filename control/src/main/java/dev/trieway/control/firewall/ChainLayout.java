package dev.trieway.control.firewall;

import dev.trieway.control.netlink.Nftables;
import dev.trieway.forwarder.firewall.CompiledRule;
import dev.trieway.forwarder.firewall.Firewall;
import dev.trieway.forwarder.firewall.PacketField;
import dev.trieway.forwarder.firewall.PacketSet;
import dev.trieway.forwarder.flow.FlowState;
import dev.trieway.forwarder.observe.LeftToLinux;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/** Writes the lines of one base chain. A chain that it jumps to is laid out in place. */
final class ChainLayout {
  /** Jumps can make a small ruleset into a huge tree. */
  static final class Budget {
    private int rules = 200_000;
  }

  private final Stage stage;
  private final Ruleset ruleset;
  private final Lines lines;
  private final Budget budget;
  private final boolean besideLinux;

  /** It leaves an eighth of the room to the chains that follow. */
  private final int mostLines;

  private final Lines.Label accepted = new Lines.Label();

  ChainLayout(Stage stage, Ruleset ruleset, Lines lines, Budget budget) {
    this.stage = stage;
    this.ruleset = ruleset;
    this.lines = lines;
    this.budget = budget;
    mostLines = Firewall.MAX_RULES - (Firewall.MAX_RULES - lines.size()) / 8;
    besideLinux = stage.host().besideLinux();
  }

  static CompiledRule.Origin describe(Nftables.Rule rule) {
    List<String> words = new ArrayList<>();
    String comment = rule.comment();
    for (Nftables.Expression expression : rule.expressions()) {
      Nftables.Verdict verdict =
          expression.kind().equals("immediate")
              ? Nftables.Verdict.of(expression.fields().nested(2))
              : null;
      String name = RulesetSummary.nameOf(expression);
      if (verdict != null) {
        words.add(describe(verdict));
      } else if (name.equals("comment")) {
        comment = expression.fields().text(3);
      } else if (RuleReader.isVerdictMap(expression)) {
        words.add("vmap");
      } else if (expression.kind().equals("target")
          || Set.of("notrack", "log", "limit", "reject", "masq", "nat", "redir").contains(name)) {
        words.add(name);
      }
    }
    return new CompiledRule.Origin(
        rule.chain() + " handle " + rule.handle(),
        (words.isEmpty() ? "no verdict" : String.join(" ", words))
            + (comment.isEmpty() ? "" : " (" + comment + ")"),
        LeftToLinux.FIREWALL);
  }

  static CompiledRule.Origin describePolicy(Nftables.Chain chain) {
    return new CompiledRule.Origin(
        chain.name() + " policy", chain.drops() ? "drop" : "accept", LeftToLinux.FIREWALL);
  }

  /** Writes the chain for those of the present packets that it hangs on. */
  void write(Nftables.Chain chain, List<PacketSet> packets) {
    CompiledRule.Origin policy = describePolicy(chain);
    enter(
        lines.presentAmong(packets),
        policy,
        false,
        false,
        () -> {
          Lines.Label end = new Lines.Label();
          writeRules(chain.name(), end);
          lines.place(end);
          if (chain.drops()) {
            lines.end(lines.allPresent(), CompiledRule.Verdict.DROP, policy, true);
          }
          lines.place(accepted);
        });
  }

  private static String describe(Nftables.Verdict verdict) {
    return switch (verdict.code()) {
      case Nftables.Verdict.DROP -> "drop";
      case Nftables.Verdict.ACCEPT -> "accept";
      case Nftables.Verdict.RETURN -> "return";
      case Nftables.Verdict.JUMP -> "jump " + verdict.chain();
      case Nftables.Verdict.GOTO -> "goto " + verdict.chain();
      case Nftables.Verdict.CONTINUE -> "continue";
      default -> "queue";
    };
  }

  private void writeRules(Nftables.Name chain, Lines.Label back) {
    for (Nftables.Rule rule : ruleset.rules(chain)) {
      if (lines.present == null) {
        return;
      } else if (--budget.rules < 0 || lines.size() > mostLines) {
        lines.leaveToLinux(lines.allPresent(), describe(rule), Lines.TOO_MANY);
        return;
      }
      new RuleLayout(rule, back).write();
    }
  }

  /**
   * Writes a body for some of the present packets. One term becomes a condition of each of its
   * lines. Of several, or one that may change inside, the others hop past it.
   */
  private void enter(
      List<PacketSet> union,
      CompiledRule.Origin rule,
      boolean counts,
      boolean mayChange,
      Runnable body) {
    if (union.isEmpty()) {
      return;
    }
    Lines.Label start = new Lines.Label();
    Lines.Label past = new Lines.Label();
    lines.goTo(union, start, rule, counts);
    if (union.size() > 1 || mayChange) {
      lines.goTo(lines.allPresent(), past, rule, false);
    }
    PacketSet outside = lines.present;
    lines.present = null;
    lines.place(start);
    body.run();
    lines.place(past);
    lines.join(outside);
  }

  private final class RuleLayout {
    private final Nftables.Rule source;
    private final CompiledRule.Origin rule;
    private final RuleReader reader;
    private final Lines.Label back;
    private final Lines.Label end = new Lines.Label();

    /** The packets that have met every condition so far, and those that may have. */
    private List<PacketSet> sure = lines.allPresent();

    private List<PacketSet> unsure = List.of();
    private String doubt = "";
    private boolean counterWaits;
    private boolean hasCounted;

    RuleLayout(Nftables.Rule source, Lines.Label back) {
      this.source = source;
      this.back = back;
      rule = describe(source);
      reader = new RuleReader(stage, ruleset, source);
    }

    void write() {
      for (Statement next;
          !(sure.isEmpty() && unsure.isEmpty()) && (next = reader.next()) != null; ) {
        switch (next) {
          case Statement.When(MatchResult matching, String subject) -> narrow(matching, subject);
          case Statement.Count _ -> counterWaits = !hasCounted;
          case Statement.Untrack _ -> untrack();
          case Statement.Effect effect -> apply(effect);
          case Statement.Decide decide -> decide(decide);
        }
      }
      count();
      lines.place(end);
    }

    private void narrow(MatchResult matching, String subject) {
      count();
      List<PacketSet> doubted = MatchResult.both(sure, matching.maybe());
      doubt = doubted.isEmpty() ? doubt : subject;
      if ((long) (sure.size() + unsure.size()) * matching.possible().size()
          > MatchResult.MAX_TERMS) {
        unsure = MatchResult.either(sure, unsure);
        sure = List.of();
        doubt = "too many combinations";
      } else {
        unsure = MatchResult.either(MatchResult.both(unsure, matching.possible()), doubted);
        sure = MatchResult.both(sure, matching.yes());
      }
    }

    /** A counter just before the verdict needs no line of its own. */
    private void count() {
      if (counterWaits) {
        if (besideLinux) {
          giveUpUnsure();
        }
        Lines.Label next = new Lines.Label();
        lines.goTo(sure, next, rule, takeCounter(false));
        lines.place(next);
      }
    }

    private boolean takeCounter(boolean anyway) {
      boolean counts = !hasCounted && (counterWaits || anyway);
      hasCounted |= counts;
      counterWaits = false;
      return counts;
    }

    private void giveUpUnsure() {
      lines.leaveToLinux(unsure, rule, "it asks about " + doubt);
      unsure = List.of();
    }

    private void untrack() {
      if (stage.isTracked() || !stage.traits().stateful()) {
        return;
      } else if (reader.asksState()) {
        apply(Statement.Effect.always(Statement.Kind.UNKNOWN, "notrack by state"));
        return;
      }
      giveUpUnsure();
      MatchResult hasFlow =
          MatchResult.between(PacketField.STATE, FlowState.ESTABLISHED, FlowState.VALUES - 1);
      if (besideLinux) {
        lines.leaveToLinux(
            MatchResult.both(sure, hasFlow.yes()),
            FirewallCompiler.NO_FLOW,
            "its connection is no longer tracked");
      }
      sure = lines.untrack(MatchResult.both(sure, hasFlow.not().yes()), rule, takeCounter(false));
    }

    private void apply(Statement.Effect effect) {
      if (besideLinux || effect.kind() == Statement.Kind.UNKNOWN) {
        List<PacketSet> all = MatchResult.either(sure, unsure);
        lines.leaveToLinux(
            MatchResult.both(all, effect.matching().possible()), rule, "it has " + effect.name());
        if (effect.matching().equals(MatchResult.ALWAYS)) {
          finish();
        }
      } else if (effect.kind() == Statement.Kind.CONDITION) {
        narrow(MatchResult.UNKNOWN, effect.name());
      } else if (effect.kind() == Statement.Kind.REJECTS) {
        decide(Statement.Decide.always(new Nftables.Verdict(Nftables.Verdict.DROP, "")));
      }
    }

    /**
     * Where nobody can ask Linux, a doubtful accept is passed over: if the rest of the chain
     * accepts too, the doubt did not matter.
     */
    private void decide(Statement.Decide decide) {
      if (decide.branches().size() != 1
          || !decide.branches().getFirst().matching().equals(MatchResult.ALWAYS)) {
        count();
        doubt = unsure.isEmpty() ? decide.subject() : doubt;
      }
      for (Statement.Branch branch : decide.branches()) {
        List<PacketSet> doubted =
            MatchResult.either(
                MatchResult.both(unsure, branch.matching().possible()),
                MatchResult.both(sure, branch.matching().maybe()));
        if (!besideLinux && branch.verdict().code() == Nftables.Verdict.ACCEPT) {
          lines.passOver(doubted, rule, "it asks about " + doubt);
        } else {
          lines.leaveToLinux(doubted, rule, "it asks about " + doubt);
        }
      }
      boolean counts =
          takeCounter(
              decide.branches().stream()
                  .anyMatch(branch -> branch.verdict().code() >= Nftables.Verdict.DROP));
      for (Statement.Branch branch : decide.branches()) {
        follow(
            branch.verdict(),
            lines.presentAmong(MatchResult.both(sure, branch.matching().yes())),
            counts);
      }
      finish();
    }

    private void follow(Nftables.Verdict verdict, List<PacketSet> union, boolean counts) {
      Nftables.Name chain = new Nftables.Name(source.chain().table(), verdict.chain());
      boolean mayChange = reader.asksState() && !stage.isTracked();
      switch (verdict.code()) {
        case Nftables.Verdict.DROP -> lines.end(union, CompiledRule.Verdict.DROP, rule, counts);
        case Nftables.Verdict.ACCEPT -> lines.goTo(union, accepted, rule, counts);
        case Nftables.Verdict.RETURN -> lines.goTo(union, back, rule, counts);
        case Nftables.Verdict.JUMP, Nftables.Verdict.GOTO ->
            enter(
                union,
                rule,
                counts,
                mayChange,
                () -> {
                  boolean isGoto = verdict.code() == Nftables.Verdict.GOTO;
                  Lines.Label after = isGoto ? back : end;
                  writeRules(chain, after);
                  lines.goTo(
                      isGoto || mayChange ? lines.allPresent() : List.of(), after, rule, false);
                });
        default -> {
          // After a map's continue, the rule may go on.
          if (verdict.code() != Nftables.Verdict.CONTINUE || !reader.isAtEnd()) {
            lines.leaveToLinux(union, rule, "it has " + describe(verdict));
          }
        }
      }
    }

    private void finish() {
      sure = List.of();
      unsure = List.of();
      counterWaits = false;
    }
  }
}
