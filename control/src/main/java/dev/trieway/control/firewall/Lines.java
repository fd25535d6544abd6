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
 * One family's lines while they are written. It knows which packets can still be there, so that a
 * rule which none of them meets costs no line.
 */
final class Lines {
  static final String TOO_MANY =
      "from here on the rules do not fit " + Firewall.MAX_RULES + " lines";

  /** A place further down. */
  static final class Label {
    private int index = -1;
    private @Nullable PacketSet arriving;
  }

  /** The rest must be left to Linux. */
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

  /** At least the packets that can reach the next line, or null if none can. */
  @Nullable PacketSet present = PacketSet.ALL;

  private final List<Draft> drafts = new ArrayList<>();

  /** {@return those of the present packets that are in a union} */
  List<PacketSet> presentAmong(List<PacketSet> union) {
    return MatchResult.both(allPresent(), union);
  }

  List<PacketSet> allPresent() {
    return present == null ? List.of() : List.of(present);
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

  void goTo(List<PacketSet> union, Label next, CompiledRule.Origin rule, boolean counts) {
    union.forEach(packets ->
        hop(new Draft(packets, CompiledRule.Verdict.NEXT, next, rule, counts, null), packets));
  }

  /** Notes in their trail that a rule may have accepted them, and lets them go on. */
  void passOver(List<PacketSet> union, CompiledRule.Origin rule, String why) {
    Label next = new Label();
    union.forEach(packets ->
        hop(new Draft(packets, CompiledRule.Verdict.NEXT, next, rule, false, why), packets));
    place(next);
  }

  /** {@return the packets, as they are afterwards} */
  List<PacketSet> untrack(List<PacketSet> union, CompiledRule.Origin rule, boolean counts) {
    Label next = new Label();
    BitSet untracked = new BitSet();
    untracked.set(FlowState.UNTRACKED);
    UnaryOperator<PacketSet> after = packets -> packets.replacing(PacketField.STATE, untracked);
    union.forEach(packets ->
        hop(
            new Draft(packets, CompiledRule.Verdict.UNTRACK, next, rule, counts, null),
            after.apply(packets)));
    place(next);
    return union.stream().map(after).toList();
  }

  void place(Label label) {
    label.index = drafts.size();
    join(label.arriving);
  }

  /** Says that these packets can reach the next line too. */
  void join(@Nullable PacketSet others) {
    present = present == null ? others : present.commonSuperset(others);
  }

  /** Has Linux make the drops of some lines, if a later line gives it a packet. */
  void leaveDropsIfDoubted(int from, int to, String why) {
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
   * {@return the lines, without the hops that lead nowhere else}
   *
   * @param last gets all other packets, and those for a label that was never placed
   * @param known a field that has one value in all packets, and so needs no column
   */
  List<CompiledRule> finish(CompiledRule last, @Nullable PacketField known) {
    // Until the end, a line's next counts from the last line backwards.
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
      boolean leadsOn =
          next == reversed.size() - 1
              && (draft.verdict == CompiledRule.Verdict.NEXT || draft.verdict == last.verdict());
      if (!leadsOn || draft.counts || draft.why != null) {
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
        .map(line ->
            new CompiledRule(
                line.packets(),
                line.verdict(),
                reversed.size() - 1 - line.next(),
                line.origin(),
                line.counts(),
                line.why()))
        .toList();
  }

  private void hop(Draft draft, PacketSet arriving) {
    Label next = requireNonNull(draft.next);
    add(draft);
    next.arriving = arriving.commonSuperset(next.arriving);
  }

  private void add(Draft draft) {
    if (drafts.size() == Firewall.MAX_RULES - 1) {
      throw new TooMany();
    }
    drafts.add(draft);
    present = present == null ? null : present.without(draft.packets);
  }
}
