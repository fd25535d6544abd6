package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Condition.AT_LEAST;
import static dev.trieway.forwarder.bpf.Condition.AT_MOST;
import static dev.trieway.forwarder.bpf.Condition.EQUAL;
import static dev.trieway.forwarder.bpf.Condition.NOT_EQUAL;
import static dev.trieway.forwarder.bpf.Register.R0;
import static dev.trieway.forwarder.bpf.Register.R1;
import static dev.trieway.forwarder.bpf.Register.R10;
import static dev.trieway.forwarder.bpf.Register.R2;
import static dev.trieway.forwarder.bpf.Register.R3;
import static dev.trieway.forwarder.bpf.Register.R4;
import static dev.trieway.forwarder.bpf.Register.R8;
import static dev.trieway.forwarder.bpf.Register.R9;
import static dev.trieway.forwarder.bpf.Width.BYTE;
import static dev.trieway.forwarder.bpf.Width.DOUBLE;
import static dev.trieway.forwarder.bpf.Width.HALF;
import static dev.trieway.forwarder.bpf.Width.WORD;

import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Helper;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.policy.AddressTries;
import dev.trieway.forwarder.policy.Field;
import dev.trieway.forwarder.policy.Policy;
import dev.trieway.forwarder.policy.PolicyLayout;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.table.Adjacencies;
import org.agrona.BitUtil;

/**
 * Finds a packet's rule in the {@link PolicyLayout}, so the code is the same for any number of
 * rules. A packet that is not dropped at once is counted and charged only by {@link #admit}, when
 * it can no longer be handed to a worker that would do so again.
 */
final class Filter {
  /** The most words that one filter's lines touch. */
  private static final int MAX_WORDS = Policy.MAX_RULES / Long.SIZE + 1;

  private final Code code;
  private final Assembler a;
  private final PolicyTable policy;
  private final PolicyLayout layout;
  private final Label filtered = new Label();
  private final Label overLimit = new Label();
  private int columns;

  Filter(Code code, PolicyTable policy) {
    this.code = code;
    this.policy = policy;
    a = code.a;
    layout = policy.layout;
  }

  /** Notes the line of a transit packet, and drops it if that says so. */
  void match() {
    Label hidden = new Label();
    Label done = new Label();
    code.ofPolicy(R0, policy, Slot.IN, PolicyLayout.FIRST_RULE);
    code.set(Note.LINE, R0).jumpIf(R0, EQUAL, 0, done);
    code.set(Note.FIRST_RULE, R0);
    FilterInput.write(code, hidden);
    addressRow(policy.sources, Slot.SOURCE_HIGH, Slot.SOURCE_LOW, layout.sourceRows(), hidden);
    addressRow(policy.destinations, Slot.HIGH, Slot.LOW, layout.destinationRows(), hidden);
    a.loadMapValue(R9, policy.area.map());
    layout.fields().forEach(this::fieldRow);
    scan(hidden);
    code.get(R0, Note.LINE);
    line().load(WORD, R0, R9, PolicyLayout.VERDICT);
    a.jumpIf(R0, EQUAL, PolicyLayout.DROP, filtered).jump(done).place(hidden);
    code.get(R0, Note.FIRST_RULE).add(R0, -1);
    code.set(Note.LINE, R0).jump(filtered).place(done);
  }

  /** Drops a frame in which no packet can be found. It is counted by no line. */
  void refuse() {
    code.zero(R0);
    code.set(Note.LINE, R0).jump(filtered);
  }

  /** Counts the packet, and drops it if it is over its limit. The loop's filter has the reasons. */
  void admit() {
    Label pay = new Label();
    Label within = new Label();
    Label done = new Label();
    code.get(R0, Note.LINE).jumpIf(R0, EQUAL, 0, done);
    count(done);
    code.get(R0, Note.LINE);
    line().load(WORD, R0, R9, PolicyLayout.VERDICT).jumpIf(R0, NOT_EQUAL, PolicyLayout.LIMIT, done);
    a.call(Helper.KTIME_GET_NS).move(R1, R0).shiftLeft(R1, PolicyLayout.TIME_SHIFT);
    a.load(DOUBLE, R0, R9, PolicyLayout.PAID_UNTIL).load(DOUBLE, R2, R9, PolicyLayout.BURST);
    a.add(R2, R1).jumpIf(R0, AT_MOST, R2, within);
    Counting.increment(code, PolicyLayout.OVER_LIMIT);
    a.jump(overLimit).place(within).jumpIf(R0, AT_LEAST, R1, pay);
    a.exchangeIfR0(R9, PolicyLayout.PAID_UNTIL, R1).place(pay);
    code.get(R0, Slot.LENGTH).load(DOUBLE, R1, R9, PolicyLayout.BYTE_COST).multiply(R0, R1);
    a.load(DOUBLE, R1, R9, PolicyLayout.PACKET_COST)
        .add(R0, R1)
        .shiftRight(R0, PolicyLayout.COST_SHIFT);
    a.addAtomically(R9, PolicyLayout.PAID_UNTIL, R0).place(done);
  }

  /** Writes where the dropped packets end. */
  void writeDrops() {
    Label counted = new Label();
    a.place(filtered);
    count(counted);
    Program.drop(code, counted, Fate.FILTERED);
    Program.drop(code, overLimit, Fate.OVER_LIMIT);
  }

  /** Leaves R7 at the line's counts. */
  private void count(Label outside) {
    a.call(Helper.GET_SMP_PROCESSOR_ID).moveLow(R8, R0);
    code.get(R1, Note.LINE);
    Counting.row(code, policy.counts, PolicyLayout.COUNT_BYTES, outside);
    Counting.add(code, PolicyLayout.PACKETS, PolicyLayout.BYTES, Slot.LENGTH);
  }

  /** Points R9 at the line whose number is in R0. */
  private Assembler line() {
    a.scale(R0, PolicyLayout.LINE_BYTES).add(R0, layout.lines());
    return code.at(R9, policy.area, R0, PolicyLayout.LINE_BYTES);
  }

  private void addressRow(AddressTries tries, Slot high, Slot low, int rows, Label broken) {
    Label ipv6 = new Label();
    Label done = new Label();
    code.get(R1, high);
    code.get(R0, Slot.FAMILY).jumpIf(R0, NOT_EQUAL, Adjacencies.IPV4, ipv6);
    descend(tries, Family.IPV4, broken);
    a.jump(done).place(ipv6);
    code.get(R2, low);
    descend(tries, Family.IPV6, broken);
    a.place(done).add(R0, 1);
    noteRow(rows);
  }

  private void descend(AddressTries tries, Family family, Label broken) {
    if (tries.isEmpty(family)) {
      a.move(R0, Fib.NO_ROUTE);
    } else {
      TrieLookup.descend(a, tries.area(family), family, broken);
    }
  }

  /** The area is at R9. */
  private void fieldRow(Field field, PolicyLayout.Column column) {
    value(field).and(R0, BitUtil.findNextPositivePowerOfTwo(field.size()) - 1);
    a.scale(R0, Character.BYTES).add(R0, column.classes()).add(R0, R9).load(HALF, R0, R0, 0);
    noteRow(column.rows());
  }

  /** Leaves the field in the low bits of R0. */
  private Assembler value(Field field) {
    return switch (field) {
      case FAMILY -> code.get(R0, Slot.FAMILY).add(R0, -Adjacencies.IPV4);
      case PROTOCOL -> code.get(R0, Note.PROTOCOL);
      case FRAGMENT -> code.get(R0, Note.FRAGMENT);
      case DSCP -> code.get(R0, Slot.DSCP);
      case LENGTH -> code.get(R0, Slot.LENGTH);
      case SOURCE_PORT -> code.get(R0, Note.FIRST_WORD).shiftRight(R0, 16);
      case DESTINATION_PORT -> code.get(R0, Note.FIRST_WORD);
      case TCP_FLAGS -> code.get(R0, Note.TCP_FLAGS);
      case ICMP_TYPE -> {
        code.get(R1, Note.PROTOCOL).and(R1, 2).shiftLeft(R1, 7);
        yield code.get(R0, Note.FIRST_WORD).shiftRight(R0, 24).or(R0, R1);
      }
    };
  }

  /** Takes the next column's class from R0. */
  private void noteRow(int rows) {
    a.shiftLeft(R0, layout.rowShift()).add(R0, rows).store(WORD, R10, Note.row(columns++), R0);
  }

  /** Notes the line. R2 is the offset of the word at hand in a row, and R3 its bits. */
  private void scan(Label broken) {
    Label turn = new Label();
    Label found = new Label();
    code.get(R2, Note.FIRST_RULE).move(R3, -1).shiftLeft(R3, R2);
    a.shiftRight(R2, 6).scale(R2, Long.BYTES).move(R4, MAX_WORDS).place(turn);
    for (int column = 0; column < columns; column++) {
      a.load(WORD, R0, R10, Note.row(column)).add(R0, R2).and(R0, policy.area.bytes() - Long.BYTES);
      a.add(R0, R9).load(DOUBLE, R0, R0, 0).and(R3, R0);
    }
    a.jumpIf(R3, NOT_EQUAL, 0, found).move(R3, -1).add(R2, Long.BYTES).add(R4, -1);
    a.jumpIf(R4, NOT_EQUAL, 0, turn).jump(broken).place(found);
    a.move(R0, R3).negate(R0).and(R0, R3).move(R1, PolicyLayout.DE_BRUIJN).multiply(R0, R1);
    a.shiftRight(R0, 58).add(R0, R9).load(BYTE, R0, R0, 0).scale(R2, Byte.SIZE).add(R0, R2);
    code.set(Note.LINE, R0);
  }
}
