package dev.trieway.control.firewall;

import static java.util.Objects.requireNonNull;

import dev.trieway.forwarder.firewall.CompiledRule;
import dev.trieway.forwarder.firewall.Firewall;
import dev.trieway.forwarder.firewall.PacketField;
import dev.trieway.forwarder.firewall.PacketSet;
import dev.trieway.forwarder.flow.FlowState;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Collects one family's compiled rules. It tracks which packets can reach the current position, so
 * that a rule which none of them can match takes no room.
 */
final class RuleEmitter {
  static final String TOO_MANY =
      "from here on the rules do not fit " + Firewall.MAX_RULES + " compiled rules";

  /** The target of a forward jump. */
  static final class Label {
    private int index = -1;
    private @Nullable PacketSet arriving;
  }

  /** Thrown when the table is full. The remaining packets must be left to Linux. */
  static final class TooMany extends RuntimeException {
    private static final long serialVersionUID = 1;
  }

  private record Draft(
      PacketSet packets,
      CompiledRule.Verdict verdict,
      @Nullable Label next,
      CompiledRule.Origin rule,
      boolean counts,
      @Nullable String why) {}

  /** A superset of the packets that can reach the next rule, or null if none can. */
  @Nullable PacketSet reachable = PacketSet.ALL;

  /** Limits the total work, since inlining can turn a small ruleset into a huge tree. */
  int rulesToRead = 200_000;

  private final List<Draft> drafts = new ArrayList<>();

  /** {@return those of the reachable packets that are in a union} */
  List<PacketSet> reachableAmong(List<PacketSet> union) {
    return MatchResult.both(allReachable(), union);
  }

  List<PacketSet> allReachable() {
    return reachable == null ? List.of() : List.of(reachable);
  }

  int size() {
    return drafts.size();
  }

  void end(
      List<PacketSet> union,
      CompiledRule.Verdict verdict,
      CompiledRule.Origin rule,
      boolean counts) {
    union.forEach(packets -> add(new Draft(packets, verdict, null, rule, counts, null)));
  }

  void leaveToLinux(List<PacketSet> union, CompiledRule.Origin rule, String why) {
    union.forEach(
        packets -> add(new Draft(packets, CompiledRule.Verdict.LINUX, null, rule, true, why)));
  }

  /** Leaves to Linux those packets of a union that can reach this point. */
  void leaveReachableToLinux(List<PacketSet> union, CompiledRule.Origin rule, String why) {
    leaveToLinux(reachableAmong(union), rule, why);
  }

  void goTo(List<PacketSet> union, Label next, CompiledRule.Origin rule, boolean counts) {
    union.forEach(packets ->
        jump(new Draft(packets, CompiledRule.Verdict.NEXT, next, rule, counts, null), packets));
  }

  /**
   * Lets the packets go on, and records for {@code route get} that a rule may have accepted them.
   */
  void passOver(List<PacketSet> union, CompiledRule.Origin rule, String why) {
    Label next = new Label();
    union.forEach(packets ->
        jump(new Draft(packets, CompiledRule.Verdict.NEXT, next, rule, false, why), packets));
    place(next);
  }

  /** Marks the packets as untracked, and returns their sets with that state. */
  List<PacketSet> untrack(List<PacketSet> union, CompiledRule.Origin rule, boolean counts) {
    Label next = new Label();
    BitSet untracked = new BitSet();
    untracked.set(FlowState.UNTRACKED);
    UnaryOperator<PacketSet> after = packets -> packets.replacing(PacketField.STATE, untracked);
    union.forEach(packets ->
        jump(
            new Draft(packets, CompiledRule.Verdict.UNTRACK, next, rule, counts, null),
            after.apply(packets)));
    place(next);
    return union.stream().map(after).toList();
  }

  void place(Label label) {
    label.index = drafts.size();
    join(label.arriving);
  }

  /** Records that these packets can reach the next rule too. */
  void join(@Nullable PacketSet others) {
    reachable = reachable == null ? others : reachable.commonSuperset(others);
  }

  /**
   * Turns the drops in a range of rules into handovers to Linux, if a later rule hands over or
   * untracks any packet.
   */
  void leaveDropsIfLaterUndecided(int from, int to, String why) {
    if (drafts.subList(to, drafts.size()).stream()
        .anyMatch(draft ->
            draft.verdict == CompiledRule.Verdict.LINUX
                || draft.verdict == CompiledRule.Verdict.UNTRACK)) {
      drafts
          .subList(from, to)
          .replaceAll(draft ->
              draft.verdict == CompiledRule.Verdict.DROP
                  ? new Draft(
                      draft.packets, CompiledRule.Verdict.LINUX, null, draft.rule, true, why)
                  : draft);
    }
  }

  /**
   * {@return the compiled rules, without the jumps that only lead to the next one}
   *
   * @param last the rule for all other packets, and for jumps to a label that was never placed
   * @param known a field that has one value in all packets, and so needs no column
   */
  List<CompiledRule> finish(CompiledRule last, @Nullable PacketField known) {
    // While the list is built in reverse, jump targets count from the last rule.
    List<CompiledRule> reversed = new ArrayList<>(List.of(last));
    int[] positions = new int[drafts.size() + 1];
    for (int i = drafts.size() - 1; i >= 0; i--) {
      Draft draft = drafts.get(i);
      int next = draft.next == null || draft.next.index < 0 ? 0 : positions[draft.next.index];
      boolean ends =
          draft.verdict == CompiledRule.Verdict.NEXT
              && next == 0
              && last.verdict() == CompiledRule.Verdict.ACCEPT
              && draft.why == null;
      boolean fallsThrough =
          next == reversed.size() - 1
              && (draft.verdict == CompiledRule.Verdict.NEXT || draft.verdict == last.verdict());
      if (!fallsThrough || draft.counts || draft.why != null) {
        PacketSet packets = known == null ? draft.packets : draft.packets.ignoring(known);
        reversed.add(
            new CompiledRule(
                packets,
                ends ? CompiledRule.Verdict.ACCEPT : draft.verdict,
                next,
                draft.rule,
                draft.counts,
                draft.why));
      }
      positions[i] = reversed.size() - 1;
    }
    return reversed.reversed().stream()
        .map(compiled ->
            new CompiledRule(
                compiled.packets(),
                compiled.verdict(),
                reversed.size() - 1 - compiled.next(),
                compiled.origin(),
                compiled.counts(),
                compiled.why()))
        .toList();
  }

  private void jump(Draft draft, PacketSet arriving) {
    Label next = requireNonNull(draft.next);
    add(draft);
    next.arriving = arriving.commonSuperset(next.arriving);
  }

  private void add(Draft draft) {
    if (drafts.size() == Firewall.MAX_RULES - 1) {
      throw new TooMany();
    }
    drafts.add(draft);
    reachable = reachable == null ? null : reachable.without(draft.packets);
  }
}
