package dev.trieway.forwarder.bpf;

import dev.trieway.forwarder.linux.Descriptor;
import java.util.HashMap;
import java.util.Map;
import org.agrona.collections.LongArrayList;

/**
 * The BPF instructions (RFC 9669) that our programs need. Arithmetic is on all 64 bits, and extends
 * the sign of a constant. The verifier refuses code that nothing reaches, so that is left out.
 *
 * <pre>
 *  63       32 31    16 15 12 11  8 7      0
 * | immediate | offset | src | dst | opcode |
 * </pre>
 */
public final class Assembler {
  private static final int ALU32 = 0x04;
  private static final int JUMP = 0x05;
  private static final int JUMP32 = 0x06;
  private static final int ALU = 0x07;
  private static final int FROM_REGISTER = 0x08;

  private static final int ADD = 0x00;
  private static final int SUBTRACT = 0x10;
  private static final int MULTIPLY = 0x20;
  private static final int OR = 0x40;
  private static final int AND = 0x50;
  private static final int SHIFT_LEFT = 0x60;
  private static final int SHIFT_RIGHT = 0x70;
  private static final int NEGATE = 0x80;
  private static final int XOR = 0xa0;
  private static final int MOVE = 0xb0;
  private static final int SHIFT_RIGHT_SIGNED = 0xc0;
  private static final int TO_BIG_ENDIAN = 0xd8;
  private static final int COMPARE_AND_EXCHANGE = 0xf1;

  private static final int LOAD_WIDE = 0x18;
  private static final int PSEUDO_MAP_FD = 1;
  private static final int PSEUDO_MAP_VALUE = 2;

  private final LongArrayList code = new LongArrayList();
  private final Map<Integer, Label> jumps = new HashMap<>();
  private boolean reachable = true;

  public Assembler move(Register to, Register from) {
    return alu(MOVE, to, from);
  }

  public Assembler move(Register to, long value) {
    return value == (int) value
        ? alu(MOVE, to, (int) value)
        : wide(to, 0, (int) value, value >> 32);
  }

  /** Copies the low 32 bits, and clears the others. */
  public Assembler moveLow(Register to, Register from) {
    return emit(ALU32 | MOVE | FROM_REGISTER, to.number(), from.number(), 0, 0);
  }

  public Assembler add(Register to, Register from) {
    return alu(ADD, to, from);
  }

  public Assembler add(Register to, int value) {
    return alu(ADD, to, value);
  }

  public Assembler subtract(Register to, Register from) {
    return alu(SUBTRACT, to, from);
  }

  public Assembler multiply(Register to, Register from) {
    return alu(MULTIPLY, to, from);
  }

  public Assembler negate(Register to) {
    return alu(NEGATE, to, 0);
  }

  public Assembler and(Register to, Register from) {
    return alu(AND, to, from);
  }

  public Assembler and(Register to, int mask) {
    return alu(AND, to, mask);
  }

  public Assembler or(Register to, Register from) {
    return alu(OR, to, from);
  }

  public Assembler xor(Register to, Register from) {
    return alu(XOR, to, from);
  }

  public Assembler xor(Register to, int mask) {
    return alu(XOR, to, mask);
  }

  /** As in Java, only the low six bits of the distance count. */
  public Assembler shiftLeft(Register to, Register bits) {
    return alu(SHIFT_LEFT, to, bits);
  }

  public Assembler shiftLeft(Register to, int bits) {
    return alu(SHIFT_LEFT, to, bits);
  }

  public Assembler shiftRight(Register to, Register bits) {
    return alu(SHIFT_RIGHT, to, bits);
  }

  public Assembler shiftRight(Register to, int bits) {
    return alu(SHIFT_RIGHT, to, bits);
  }

  public Assembler shiftRightSigned(Register to, int bits) {
    return alu(SHIFT_RIGHT_SIGNED, to, bits);
  }

  /** Multiplies by a power of two. */
  public Assembler scale(Register to, int factor) {
    return shiftLeft(to, Integer.numberOfTrailingZeros(factor));
  }

  /** Reverses the low 16, 32 or 64 bits by bytes, and clears the others. */
  public Assembler swap(Register to, int bits) {
    return emit(ALU32 | TO_BIG_ENDIAN, to.number(), 0, 0, bits);
  }

  public Assembler load(Width width, Register to, Register base, int offset) {
    return emit(0x61 | width.bits, to.number(), base.number(), offset, 0);
  }

  public Assembler store(Width width, Register base, int offset, Register from) {
    return emit(0x63 | width.bits, base.number(), from.number(), offset, 0);
  }

  public Assembler store(Width width, Register base, int offset, int value) {
    return emit(0x62 | width.bits, base.number(), 0, offset, value);
  }

  public Assembler addAtomically(Register base, int offset, Register amount) {
    return emit(0xc3 | Width.DOUBLE.bits, base.number(), amount.number(), offset, ADD);
  }

  /** Stores the value, atomically, if the memory equals R0. R0 gets what was there. */
  public Assembler exchangeIfR0(Register base, int offset, Register value) {
    return emit(
        0xc3 | Width.DOUBLE.bits, base.number(), value.number(), offset, COMPARE_AND_EXCHANGE);
  }

  /** Loads a map, as an argument for a helper. */
  public Assembler loadMap(Register to, Descriptor map) {
    return wide(to, PSEUDO_MAP_FD, map.number(), 0);
  }

  /** Loads the address of an array map's only value. */
  public Assembler loadMapValue(Register to, Descriptor map) {
    return wide(to, PSEUDO_MAP_VALUE, map.number(), 0);
  }

  public Assembler jumpIf(Register left, Condition condition, int right, Label label) {
    return jump(JUMP | condition.bits, left.number(), 0, right, label);
  }

  public Assembler jumpIf(Register left, Condition condition, Register right, Label label) {
    return jump(JUMP | FROM_REGISTER | condition.bits, left.number(), right.number(), 0, label);
  }

  /** Compares the low 32 bits. */
  public Assembler jumpIfLow(Register left, Condition condition, int right, Label label) {
    return jump(JUMP32 | condition.bits, left.number(), 0, right, label);
  }

  public Assembler jump(Label label) {
    jump(JUMP, 0, 0, 0, label);
    reachable = false;
    return this;
  }

  public Assembler call(Helper helper) {
    return emit(JUMP | 0x80, 0, 0, 0, helper.number);
  }

  /** Ends the program with the verdict in R0. */
  public Assembler exit() {
    emit(JUMP | 0x90, 0, 0, 0, 0);
    reachable = false;
    return this;
  }

  public Assembler exit(int verdict) {
    return move(Register.R0, verdict).exit();
  }

  /** Puts a label on the next instruction. */
  public Assembler place(Label label) {
    label.position = code.size();
    reachable |= label.jumpedTo;
    return this;
  }

  public long[] assemble() {
    long[] instructions = code.toLongArray();
    jumps.forEach((at, label) -> {
      int distance = label.position - at - 1;
      if (label.position == Label.UNPLACED || distance != (short) distance) {
        throw new IllegalStateException("the jump at " + at + " cannot reach its label");
      }
      instructions[at] |= (distance & 0xFFFFL) << 16;
    });
    return instructions;
  }

  private Assembler alu(int operation, Register to, Register from) {
    return emit(ALU | operation | FROM_REGISTER, to.number(), from.number(), 0, 0);
  }

  private Assembler alu(int operation, Register to, int value) {
    return emit(ALU | operation, to.number(), 0, 0, value);
  }

  private Assembler wide(Register to, int kind, int low, long high) {
    return emit(LOAD_WIDE, to.number(), kind, 0, low).emit(0, 0, 0, 0, high);
  }

  private Assembler jump(int opcode, int left, int right, int immediate, Label label) {
    if (reachable) {
      label.jumpedTo = true;
      jumps.put(code.size(), label);
    }
    return emit(opcode, left, right, 0, immediate);
  }

  private Assembler emit(int opcode, long destination, long source, int offset, long immediate) {
    if (reachable) {
      code.addLong(
          immediate << 32 | (offset & 0xFFFFL) << 16 | source << 12 | destination << 8 | opcode);
    }
    return this;
  }
}
