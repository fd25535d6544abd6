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

/** Compiles one base chain. The chains that it jumps to are inlined. */
final class ChainLayout {
  private final HookContext context;
  private final Ruleset ruleset;
  private final RuleEmitter emitter;
  private final boolean besideLinux;

  /**
   * The size at which this chain stops, so that an eighth of the free room is left for later
   * chains.
   */
  private final int maxSize;

  private final RuleEmitter.Label accepted = new RuleEmitter.Label();

  ChainLayout(HookContext context, Ruleset ruleset, RuleEmitter emitter) {
    this.context = context;
    this.ruleset = ruleset;
    this.emitter = emitter;
    maxSize = Firewall.MAX_RULES - (Firewall.MAX_RULES - emitter.size()) / 8;
    besideLinux = context.host().besideLinux();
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

  /** Compiles the chain for those of these packets that can reach this point. */
  void write(Nftables.Chain chain, List<PacketSet> packets) {
    CompiledRule.Origin policy = describePolicy(chain);
    enter(
        emitter.reachableAmong(packets),
        policy,
        false,
        false,
        () -> {
          RuleEmitter.Label end = new RuleEmitter.Label();
          writeRules(chain.name(), end);
          emitter.place(end);
          if (chain.drops()) {
            emitter.end(emitter.allReachable(), CompiledRule.Verdict.DROP, policy, true);
          }
          emitter.place(accepted);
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

  private void writeRules(Nftables.Name chain, RuleEmitter.Label returnLabel) {
    for (Nftables.Rule rule : ruleset.rules(chain)) {
      if (emitter.reachable == null) {
        return;
      } else if (--emitter.rulesToRead < 0 || emitter.size() > maxSize) {
        emitter.leaveToLinux(emitter.allReachable(), describe(rule), RuleEmitter.TOO_MANY);
        return;
      }
      new RuleLayout(rule, returnLabel).write();
    }
  }

  /**
   * Compiles a body that only the packets of a union enter. A union of one term becomes a condition
   * of each rule in the body. With several terms, or one that the body may change, the other
   * packets jump past it.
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
    RuleEmitter.Label start = new RuleEmitter.Label();
    RuleEmitter.Label past = new RuleEmitter.Label();
    emitter.goTo(union, start, rule, counts);
    if (union.size() > 1 || mayChange) {
      emitter.goTo(emitter.allReachable(), past, rule, false);
    }
    PacketSet outside = emitter.reachable;
    emitter.reachable = null;
    emitter.place(start);
    body.run();
    emitter.place(past);
    emitter.join(outside);
  }

  private final class RuleLayout {
    private final Nftables.Rule source;
    private final CompiledRule.Origin rule;
    private final RuleReader reader;
    private final RuleEmitter.Label returnLabel;
    private final RuleEmitter.Label end = new RuleEmitter.Label();

    /**
     * The packets that certainly match every condition so far. Those in {@code undecided} may or
     * may not.
     */
    private List<PacketSet> certain = emitter.allReachable();

    private List<PacketSet> undecided = List.of();
    private String uncertainty = "";
    private boolean counterPending;
    private boolean hasCounted;

    RuleLayout(Nftables.Rule source, RuleEmitter.Label returnLabel) {
      this.source = source;
      this.returnLabel = returnLabel;
      rule = describe(source);
      reader = new RuleReader(context, ruleset, source);
    }

    void write() {
      for (Statement next;
          !(certain.isEmpty() && undecided.isEmpty()) && (next = reader.next()) != null; ) {
        switch (next) {
          case Statement.When(MatchResult match, String subject) -> narrow(match, subject);
          case Statement.Count _ -> counterPending = !hasCounted;
          case Statement.Untrack _ -> untrack();
          case Statement.Effect effect -> apply(effect);
          case Statement.Decide decide -> decide(decide);
        }
      }
      count();
      emitter.place(end);
    }

    private void narrow(MatchResult match, String subject) {
      count();
      List<PacketSet> uncertain = MatchResult.both(certain, match.maybe());
      uncertainty = uncertain.isEmpty() ? uncertainty : subject;
      if ((long) (certain.size() + undecided.size()) * match.possible().size()
          > MatchResult.MAX_TERMS) {
        undecided = MatchResult.either(certain, undecided);
        certain = List.of();
        uncertainty = "too many combinations";
      } else {
        undecided = MatchResult.either(MatchResult.both(undecided, match.possible()), uncertain);
        certain = MatchResult.both(certain, match.yes());
      }
    }

    /**
     * Emits a pending counter as a rule of its own. One directly before the verdict is merged with
     * that instead.
     */
    private void count() {
      if (counterPending) {
        if (besideLinux) {
          leaveUndecidedToLinux();
        }
        RuleEmitter.Label next = new RuleEmitter.Label();
        emitter.goTo(certain, next, rule, takeCounter(false));
        emitter.place(next);
      }
    }

    private boolean takeCounter(boolean anyway) {
      boolean counts = !hasCounted && (counterPending || anyway);
      hasCounted |= counts;
      counterPending = false;
      return counts;
    }

    private void leaveUndecidedToLinux() {
      emitter.leaveToLinux(undecided, rule, "it asks about " + uncertainty);
      undecided = List.of();
    }

    private void untrack() {
      if (context.isTracked() || !context.summary().stateful()) {
        return;
      } else if (reader.asksState()) {
        apply(Statement.Effect.always(Statement.Kind.UNKNOWN, "notrack by state"));
        return;
      }
      leaveUndecidedToLinux();
      MatchResult hasFlow =
          MatchResult.between(PacketField.STATE, FlowState.ESTABLISHED, FlowState.VALUES - 1);
      if (besideLinux) {
        emitter.leaveToLinux(
            MatchResult.both(certain, hasFlow.yes()),
            FirewallCompiler.NO_FLOW,
            "its connection is no longer tracked");
      }
      certain =
          emitter.untrack(MatchResult.both(certain, hasFlow.not().yes()), rule, takeCounter(false));
    }

    private void apply(Statement.Effect effect) {
      if (besideLinux || effect.kind() == Statement.Kind.UNKNOWN) {
        List<PacketSet> all = MatchResult.either(certain, undecided);
        emitter.leaveToLinux(
            MatchResult.both(all, effect.match().possible()), rule, "it has " + effect.name());
        if (effect.match().equals(MatchResult.ALWAYS)) {
          finish();
        }
      } else if (effect.kind() == Statement.Kind.CONDITION) {
        narrow(MatchResult.UNKNOWN, effect.name());
      } else if (effect.kind() == Statement.Kind.REJECTS) {
        decide(Statement.Decide.always(new Nftables.Verdict(Nftables.Verdict.DROP, "")));
      }
    }

    /**
     * Without {@code beside_linux}, an accept that may or may not match is skipped. If the rest of
     * the chain accepts the packet too, the uncertainty did not matter.
     */
    private void decide(Statement.Decide decide) {
      if (decide.branches().size() != 1
          || !decide.branches().getFirst().match().equals(MatchResult.ALWAYS)) {
        count();
        uncertainty = undecided.isEmpty() ? decide.subject() : uncertainty;
      }
      for (Statement.Branch branch : decide.branches()) {
        List<PacketSet> uncertain =
            MatchResult.either(
                MatchResult.both(undecided, branch.match().possible()),
                MatchResult.both(certain, branch.match().maybe()));
        if (!besideLinux && branch.verdict().code() == Nftables.Verdict.ACCEPT) {
          emitter.passOver(uncertain, rule, "it asks about " + uncertainty);
        } else {
          emitter.leaveToLinux(uncertain, rule, "it asks about " + uncertainty);
        }
      }
      boolean counts =
          takeCounter(
              decide.branches().stream()
                  .anyMatch(branch -> branch.verdict().code() >= Nftables.Verdict.DROP));
      for (Statement.Branch branch : decide.branches()) {
        follow(
            branch.verdict(),
            emitter.reachableAmong(MatchResult.both(certain, branch.match().yes())),
            counts);
      }
      finish();
    }

    private void follow(Nftables.Verdict verdict, List<PacketSet> union, boolean counts) {
      Nftables.Name chain = new Nftables.Name(source.chain().table(), verdict.chain());
      boolean mayChange = reader.asksState() && !context.isTracked();
      switch (verdict.code()) {
        case Nftables.Verdict.DROP -> emitter.end(union, CompiledRule.Verdict.DROP, rule, counts);
        case Nftables.Verdict.ACCEPT -> emitter.goTo(union, accepted, rule, counts);
        case Nftables.Verdict.RETURN -> emitter.goTo(union, returnLabel, rule, counts);
        case Nftables.Verdict.JUMP, Nftables.Verdict.GOTO ->
            enter(
                union,
                rule,
                counts,
                mayChange,
                () -> {
                  boolean isGoto = verdict.code() == Nftables.Verdict.GOTO;
                  RuleEmitter.Label after = isGoto ? returnLabel : end;
                  writeRules(chain, after);
                  emitter.goTo(
                      isGoto || mayChange ? emitter.allReachable() : List.of(), after, rule, false);
                });
        default -> {
          // After a map's continue, the rule may go on.
          if (verdict.code() != Nftables.Verdict.CONTINUE || !reader.isAtEnd()) {
            emitter.leaveToLinux(union, rule, "it has " + describe(verdict));
          }
        }
      }
    }

    private void finish() {
      certain = List.of();
      undecided = List.of();
      counterPending = false;
    }
  }
}
