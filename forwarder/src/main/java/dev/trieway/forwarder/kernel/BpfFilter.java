package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.bpf.Cell;
import dev.trieway.forwarder.bpf.Condition;
import dev.trieway.forwarder.bpf.Helper;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Tcp;
import dev.trieway.forwarder.policy.Policy;
import dev.trieway.forwarder.policy.PolicyLayout;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.policy.RuleField;
import dev.trieway.forwarder.table.Adjacencies;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/**
 * Finds a packet's filter rule in the {@link PolicyLayout}, so the code is the same for any number
 * of rules. An accepted packet is counted and rate-limited later, by {@link #countAndLimit}, once
 * it can no longer be handed to a worker that would count it again.
 */
final class BpfFilter extends Step {
  /** The most 64-bit words of a row that one filter's rules span. */
  private static final int MAX_WORDS = Policy.MAX_RULES / Long.SIZE + 1;

  private static final int[] NESTING_PROTOCOLS =
      IntStream.range(0, 256).filter(IpProtocol::mayCarryAnother).toArray();

  private final ProgramSpec.Filters filters;
  private final PolicyTable policy;
  private final PolicyLayout layout;
  private final FrameCounting counting;

  BpfFilter(Shared shared, ProgramSpec.Filters filters, FrameCounting counting) {
    super(shared);
    this.filters = filters;
    policy = filters.table();
    this.counting = counting;
    layout = policy.layout;
  }

  /**
   * Stores the matching rule's index in {@link BpfPacket#filterRule}, and drops the packet if that
   * is the verdict.
   */
  void match() {
    Label hidden = new Label();
    code.block(done -> {
      code.scope(() -> {
        Variable firstRule = code.variable();
        tables.readPolicy(firstRule, policy, packet.ingress, PolicyLayout.FIRST_RULE);
        packet.filterRule.set(firstRule);
      });
      code.jumpIf(packet.filterRule.is(0), done);
      code.jumpIf(hidesHeaders(), hidden);
      code.scope(() -> findRule(classify(hidden), hidden));
      code.jumpIf(ruleRecord().u32(PolicyLayout.VERDICT).isNot(PolicyLayout.DROP), done);
      // The entry before a filter's first rule drops packets whose headers cannot be read.
      code.on(hidden, () -> packet.filterRule.add(Value.of(-1)));
      count(_ -> {});
      drop(FrameOutcome.FILTERED);
    });
  }

  /** Counts the packet, and drops it if it is over its limit. */
  void countAndLimit() {
    code.when(
        packet.filterRule.isNot(0),
        () ->
            count(row ->
                code.when(
                    ruleRecord().u32(PolicyLayout.VERDICT).is(PolicyLayout.LIMIT),
                    () -> charge(row))));
  }

  /** {@return whether the packet hides headers that rules match on} See RFC 1858 and RFC 7112. */
  private Condition hidesHeaders() {
    Condition isTcp = packet.protocol.is(IpProtocol.TCP);
    Condition isLater = packet.fragment.is(RuleField.LATER);
    Condition cutShort =
        packet
            .transport
            .is(BpfPacket.HIDDEN)
            .or(isTcp.and(packet.hasTransportBytes(Tcp.HEADER).not()))
            .or(
                packet
                    .hasTransportBytes(Integer.BYTES)
                    .not()
                    .and(packet.protocol.isAnyOf(Headers.WITH_FIRST_WORD)));
    Condition carriesAnother =
        packet
            .protocol
            .isAnyOf(NESTING_PROTOCOLS)
            .and(packet.firstWord.shiftRight(24).isNot(IpProtocol.NO_NEXT_HEADER));
    return isLater
        .and(isTcp.and(packet.fragmentOffset.atMost(Tcp.FLAGS)))
        .or(isLater.not().and(cutShort.or(carriesAnother)));
  }

  private BitmapSearch classify(Label broken) {
    BitmapSearch rows = new BitmapSearch(shared, policy.area, layout.rowShift());
    rows.classify(rows.addColumn(), filters.sources(), layout.sourceRows(), packet.source, broken);
    rows.classify(
        rows.addColumn(),
        filters.destinations(),
        layout.destinationRows(),
        packet.destination,
        broken);
    layout
        .fields()
        .forEach((field, column) ->
            rows.classify(rows.addColumn(), column, field.size(), valueOf(field)));
    return rows;
  }

  /** {@return the field, in the low bits} Bit 1 of the protocol tells ICMPv6 from ICMP. */
  private Value valueOf(RuleField field) {
    return switch (field) {
      case FAMILY -> packet.family.minus(Adjacencies.IPV4);
      case PROTOCOL -> packet.protocol;
      case FRAGMENT -> packet.fragment;
      case DSCP -> packet.dscp;
      case LENGTH -> packet.length;
      case SOURCE_PORT -> packet.firstWord.shiftRight(16);
      case DESTINATION_PORT -> packet.firstWord;
      case TCP_FLAGS -> packet.tcpFlags;
      case ICMP_TYPE -> packet.firstWord.shiftRight(24).or(packet.protocol.and(2).shiftLeft(7));
    };
  }

  /**
   * The BPF version of {@link Classifier#match}: finds the lowest bit that is set in all of the
   * packet's rows.
   */
  private void findRule(BitmapSearch rows, Label broken) {
    Variable word = code.let(packet.filterRule.shiftRight(6).times(Long.BYTES));
    Variable bits = code.let(Value.of(-1).shiftLeft(packet.filterRule));
    code.repeat(
        MAX_WORDS,
        broken,
        words -> {
          rows.narrow(bits, word);
          code.jumpIf(bits.isNot(0), words.done());
          bits.set(-1);
          word.set(word.plus(Long.BYTES));
        });
    packet.filterRule.set(rows.lowest(bits, word));
  }

  private void count(Consumer<FrameCounting.Row> then) {
    counting.inRow(
        policy.counts,
        packet.filterRule,
        PolicyLayout.COUNT_BYTES,
        row -> {
          row.countPacket(packet.length);
          then.accept(row);
        });
  }

  private void charge(FrameCounting.Row row) {
    Pointer limit = code.let(ruleRecord());
    Value cost =
        limit
            .u64(PolicyLayout.BYTE_COST)
            .times(packet.length)
            .plus(limit.u64(PolicyLayout.PACKET_COST))
            .shiftRight(PolicyLayout.COST_SHIFT);
    Variable spent = code.let(cost.negated());
    Value left = row.counters().u64(PolicyLayout.CREDIT).plus(spent);
    code.rarely(
        left.isNegative(),
        () -> {
          Variable now = code.let(Helper.KTIME_GET_NS.result().shiftLeft(PolicyLayout.TIME_SHIFT));
          Cell paidUntil = limit.u64(PolicyLayout.PAID_UNTIL);
          Variable seen = code.let(paidUntil);
          code.when(
              seen.above(now.plus(limit.u64(PolicyLayout.BURST))),
              () -> {
                row.increment(PolicyLayout.OVER_LIMIT);
                drop(FrameOutcome.OVER_LIMIT);
              });
          code.when(seen.below(now), () -> paidUntil.compareAndSet(seen, now));
          Variable prepaid = code.let(Value.of(PolicyLayout.PREPAID).minus(left));
          paidUntil.addAtomically(prepaid);
          row.add(PolicyLayout.CREDIT, prepaid);
        });
    row.add(PolicyLayout.CREDIT, spent);
  }

  private Pointer ruleRecord() {
    Value offset = packet.filterRule.times(PolicyLayout.RULE_BYTES).plus(layout.rulesOffset());
    return tables.at(policy.area, offset, PolicyLayout.RULE_BYTES);
  }
}
