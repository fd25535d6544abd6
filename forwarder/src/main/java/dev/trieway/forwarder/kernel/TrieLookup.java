package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Condition.ABOVE;
import static dev.trieway.forwarder.bpf.Condition.BELOW;
import static dev.trieway.forwarder.bpf.Condition.EQUAL;
import static dev.trieway.forwarder.bpf.Condition.NOT_EQUAL;
import static dev.trieway.forwarder.bpf.Register.R0;
import static dev.trieway.forwarder.bpf.Register.R1;
import static dev.trieway.forwarder.bpf.Register.R2;
import static dev.trieway.forwarder.bpf.Register.R3;
import static dev.trieway.forwarder.bpf.Register.R4;
import static dev.trieway.forwarder.bpf.Register.R5;
import static dev.trieway.forwarder.bpf.Register.R7;
import static dev.trieway.forwarder.bpf.Register.R8;
import static dev.trieway.forwarder.bpf.Register.R9;
import static dev.trieway.forwarder.bpf.Width.DOUBLE;
import static dev.trieway.forwarder.bpf.Width.WORD;

import dev.trieway.fib.Family;
import dev.trieway.fib.trie.Words;
import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.Area;

/** The trie's descent, as {@link Words} lays it out. It leaves the value in R0, or -1. */
public final class TrieLookup {
  private TrieLookup() {}

  /** Looks the address in two slots up, in the ingress port's table. */
  static void inTable(Code code, Slot high, Slot low) {
    Label done = new Label();
    code.plan
        .tries()
        .forEach((table, tries) -> {
          Label other = new Label();
          code.get(R0, Slot.TABLE).jumpIfLow(R0, NOT_EQUAL, table, other);
          in(code, tries, high, low);
          code.a.jump(done).place(other);
        });
    code.a.jump(code.handOver).place(done);
  }

  static void in(Code code, Blueprint.Tries tries, Slot high, Slot low) {
    in(code, tries, high, low, code.handOver);
  }

  static void in(Code code, Blueprint.Tries tries, Slot high, Slot low, Label broken) {
    Label ipv6 = new Label();
    Label done = new Label();
    code.get(R1, high);
    code.get(R0, Slot.FAMILY).jumpIf(R0, NOT_EQUAL, Adjacencies.IPV4, ipv6);
    descend(code.a, tries.ipv4(), Family.IPV4, broken);
    code.a.jump(done).place(ipv6);
    code.get(R2, low);
    descend(code.a, tries.ipv6(), Family.IPV6, broken);
    code.a.place(done);
  }

  /**
   * The key's bits that are left are in R1, and for IPv6 in R2 behind them. R0 is the word, R3 the
   * steps left, R4 an offset, R5 64 less the node's bits, and R9 the array.
   *
   * @param broken where to go if the trie points outside its array, which a sound one never does
   */
  public static void descend(Assembler a, Area trie, Family family, Label broken) {
    Label step = new Label();
    Label skip = new Label();
    Label advance = new Label();
    Label done = new Label();
    a.loadMapValue(R9, trie.map()).load(WORD, R0, R9, Words.ROOT);
    a.move(R3, Words.maxSteps(family.bits()));

    a.place(step).jumpIf(R0, BELOW, 1 << Words.RESULT_BITS, done);
    a.jumpIf(R3, EQUAL, 0, broken).add(R3, -1);
    a.move(R4, R0).and(R4, Words.OFFSET_MASK).shiftLeft(R4, Words.OFFSET_SHIFT);
    a.move(R7, R0).shiftRight(R7, Words.SCALE_SHIFT).jumpIf(R7, EQUAL, Words.SKIP, skip);

    a.move(R5, R0).shiftRight(R5, Words.BITS_SHIFT).and(R5, Words.BITS_MASK).negate(R5);
    a.move(R8, R1).shiftRight(R8, R5).shiftLeft(R8, R7).add(R4, R8);
    // One aligned load serves slots of every width, without a branch to mispredict.
    a.move(R8, R4).and(R8, -Integer.BYTES).jumpIf(R8, ABOVE, trie.bytes() - Integer.BYTES, broken);
    a.add(R8, R9).load(WORD, R0, R8, 0);
    a.and(R4, Integer.BYTES - 1).scale(R4, Byte.SIZE).shiftRight(R0, R4);
    a.move(R8, -Byte.SIZE).shiftLeft(R8, R7).shiftLeft(R0, R8).shiftRight(R0, R8);

    // The shift is in two parts, since a skip may take all 64 bits.
    a.place(advance).move(R8, R5).xor(R8, Long.SIZE - 1).shiftLeft(R1, 1).shiftLeft(R1, R8);
    if (family == Family.IPV6) {
      a.move(R7, R2).shiftRight(R7, R5).or(R1, R7).shiftLeft(R2, 1).shiftLeft(R2, R8);
    }
    a.jump(step);

    a.place(skip)
        .jumpIf(R4, ABOVE, trie.bytes() - Words.SKIP_TAIL - Integer.BYTES, broken)
        .add(R4, R9);
    a.load(WORD, R5, R4, Words.SKIP_TAIL).move(R0, R5).shiftRight(R0, 6);
    a.load(DOUBLE, R8, R4, 0).xor(R8, R1).shiftRight(R8, R5).jumpIf(R8, NOT_EQUAL, 0, done);
    a.load(WORD, R0, R4, Words.SKIP_MATCH).jump(advance);

    a.place(done).add(R0, -1);
  }
}
