package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Condition.AT_LEAST;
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

import dev.trieway.forwarder.bpf.Assembler;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Register;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.Area;
import dev.trieway.forwarder.table.Blocks;
import dev.trieway.forwarder.table.ListWord;
import dev.trieway.forwarder.table.PortTable;
import dev.trieway.forwarder.table.Rendezvous;

/**
 * Follows a FIB value through chains and fallbacks, and picks a group's member. The verifier walks
 * every turn of a loop, so each has a limit, past which the packet is handed over.
 */
final class NextHopReader {
  /** The most paths in a group. */
  static final int MAX_MEMBERS = 32;

  /** The most lists on the way to a group or a path, and the most groups. */
  private static final int MAX_LISTS = 8;

  private static final int MAX_GROUPS = 2;

  private NextHopReader() {}

  /**
   * Takes the value from R0. It leaves the last list's word in R7, and goes on if a path lives.
   *
   * @param picks whether to leave the flow's adjacency in R0, and the list's id in its slot
   */
  static void follow(Code code, boolean picks, Label noPath) {
    Assembler a = code.a;
    Area lists = code.records.lists();
    Label round = new Label();
    Label list = new Label();
    Label next = new Label();
    Label again = new Label();
    Label notSingle = new Label();
    Label group = new Label();
    Label found = new Label();
    a.move(R1, MAX_GROUPS);
    code.set(Slot.ROUNDS, R1);
    a.place(round).move(R9, MAX_LISTS);

    a.place(list)
        .move(R7, ListWord.UNUSED)
        .jumpIf(R0, AT_LEAST, lists.bytes() / Long.BYTES, noPath);
    if (picks) {
      code.set(Slot.LIST, R0);
    }
    code.record(R1, lists, R0, Long.BYTES).load(DOUBLE, R7, R1, 0);
    a.move(R1, R7).and(R1, ListWord.KIND_MASK).jumpIf(R1, NOT_EQUAL, ListWord.SINGLE, notSingle);
    operand(a, R0);
    dead(code, R0).jumpIf(R4, EQUAL, 0, found).jump(next);

    a.place(notSingle).jumpIf(R1, EQUAL, ListWord.GROUP, group);
    a.jumpIf(R1, EQUAL, ListWord.NO_PATH, next).jumpIf(R1, NOT_EQUAL, ListWord.CHAIN, noPath);
    operand(a, R2).scale(R2, Blocks.UNIT);
    code.get(R1, Slot.DSCP).scale(R1, Integer.BYTES).add(R2, R1);
    code.at(R1, code.records.blocks(), R2, Integer.BYTES).load(WORD, R0, R1, 0);
    a.move(R1, R0).shiftRight(R1, Integer.SIZE - 1);
    code.get(R2, Slot.BACKTRACKS).add(R2, R1);
    code.set(Slot.BACKTRACKS, R2).jumpIf(R1, EQUAL, 0, again);

    a.place(next).move(R0, R7).shiftRight(R0, Integer.SIZE);
    a.place(again).add(R9, -1).jumpIf(R9, NOT_EQUAL, 0, list).jump(code.handOver);

    a.place(group);
    if (picks) {
      pick(code, found);
    } else {
      forEachMember(code, () -> dead(code, R0).jumpIf(R4, EQUAL, 0, found));
    }
    a.move(R0, R7).shiftRight(R0, Integer.SIZE);
    code.get(R1, Slot.ROUNDS).add(R1, -1);
    code.set(Slot.ROUNDS, R1).jumpIf(R1, NOT_EQUAL, 0, round).jump(code.handOver);
    a.place(found);
  }

  /** Jumps if a live path of the list in R7 leaves by the port on which the packet came. */
  static void jumpIfUsesIngress(Code code, Label uses) {
    Assembler a = code.a;
    Label group = new Label();
    Label done = new Label();
    Runnable check =
        () -> {
          dead(code, R0).shiftLeft(R4, Integer.SIZE).or(R4, R3);
          code.get(R1, Slot.IN).jumpIf(R4, EQUAL, R1, uses);
        };
    a.move(R1, R7).and(R1, ListWord.KIND_MASK).jumpIf(R1, EQUAL, ListWord.GROUP, group);
    operand(a, R0);
    check.run();
    a.jump(done).place(group);
    forEachMember(code, check);
    a.place(done);
  }

  /** {@link Rendezvous}. R8 is the best score so far, and a dead member's is the worst there is. */
  private static void pick(Code code, Label found) {
    Assembler a = code.a;
    Label none = new Label();
    hash(code);
    a.move(R8, Long.MAX_VALUE);
    forEachMember(
        code,
        () -> {
          dead(code, R0).negate(R4).shiftRight(R4, 1);
          a.load(DOUBLE, R0, R2, 0);
          code.get(R1, Slot.HASH).xor(R0, R1);
          code.mix(R0, R1);
          a.move(R1, Rendezvous.MULTIPLIER).multiply(R0, R1);
          a.move(R1, R0).shiftRight(R1, Long.SIZE - Rendezvous.DRAW_BITS).scale(R1, Integer.BYTES);
          a.loadMapValue(R3, code.records.blocks().map())
              .add(R3, R1)
              .load(WORD, R1, R3, Blocks.DRAWS);
          a.load(WORD, R3, R2, ListWord.HANDICAP).add(R1, R3).shiftLeft(R1, Integer.SIZE);
          a.shiftRight(R0, 32).and(R0, 0xFFFF).shiftLeft(R0, 16).or(R1, R0).or(R1, R9).or(R1, R4);
          a.subtract(R1, R8)
              .move(R0, R1)
              .shiftRightSigned(R0, Long.SIZE - 1)
              .and(R1, R0)
              .add(R8, R1);
        });
    a.move(R1, Long.MAX_VALUE).jumpIf(R8, EQUAL, R1, none).move(R9, R8).and(R9, 0xFFFF);
    member(code);
    a.jump(found).place(none);
  }

  /** {@code Flow.hash}, which extends the sign of the ports. */
  private static void hash(Code code) {
    code.get(R0, Slot.SOURCE_LOW);
    code.mix(R0, R1);
    code.get(R1, Slot.SOURCE_HIGH).xor(R0, R1);
    code.mix(R0, R1);
    code.get(R1, Slot.HIGH).add(R0, R1);
    code.mix(R0, R1);
    code.get(R1, Slot.LOW).xor(R0, R1);
    code.mix(R0, R1);
    code.get(R1, Slot.PORTS).shiftLeft(R1, 32).shiftRightSigned(R1, 24).add(R0, R1);
    code.get(R1, Slot.PROTOCOL).add(R0, R1);
    code.mix(R0, R1);
    code.set(Slot.HASH, R0);
  }

  /** Runs the body with each {@link #member} of the group in R7. */
  private static void forEachMember(Code code, Runnable body) {
    Assembler a = code.a;
    Label turn = new Label();
    Label done = new Label();
    operand(a, R1);
    code.record(R2, code.records.blocks(), R1, Blocks.UNIT).load(WORD, R1, R2, 0);
    code.set(Slot.MEMBERS, R1).move(R9, 0).place(turn);
    member(code);
    body.run();
    // The copy keeps the verifier from learning the count, which would make each turn a new case.
    code.get(R1, Slot.MEMBERS).add(R9, 1).xor(R1, R9).jumpIf(R1, EQUAL, 0, done);
    a.jumpIf(R9, BELOW, MAX_MEMBERS, turn).jump(code.handOver).place(done);
  }

  /** Points R2 at member R9 of the group in R7, and loads its adjacency into R0. */
  private static void member(Code code) {
    operand(code.a, R1).scale(R1, Blocks.UNIT / ListWord.MEMBER_BYTES).add(R1, R9).add(R1, 1);
    code.record(R2, code.records.blocks(), R1, ListWord.MEMBER_BYTES);
    code.a.load(WORD, R0, R2, ListWord.ADJACENCY);
  }

  /** Leaves 1 in R4 if the adjacency or its port is dead, else 0, and the port's number in R3. */
  private static Assembler dead(Code code, Register adjacency) {
    Assembler a = code.a;
    a.move(R5, adjacency);
    code.record(R1, code.records.adjacencies(), R5, Adjacencies.BYTES);
    a.load(WORD, R4, R1, Adjacencies.DEAD).load(WORD, R3, R1, Adjacencies.KEY);
    a.shiftRight(R3, Adjacencies.FAMILY_BITS).move(R5, R3);
    code.record(R1, code.records.ports(), R5, PortTable.BYTES);
    return a.load(WORD, R1, R1, PortTable.DEAD).or(R4, R1);
  }

  private static Assembler operand(Assembler a, Register to) {
    return a.moveLow(to, R7).shiftRight(to, ListWord.KIND_BITS);
  }
}
