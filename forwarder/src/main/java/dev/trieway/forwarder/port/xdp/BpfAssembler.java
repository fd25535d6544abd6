package dev.trieway.forwarder.port.xdp;

import dev.trieway.forwarder.linux.Descriptor;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/**
 * The few BPF instructions (RFC 9669) that our program needs.
 *
 * <pre>
 *  63       32 31    16 15 12 11  8 7      0
 * | immediate | offset | src | dst | opcode |
 * </pre>
 */
final class BpfAssembler {
  /** R0 is the result, R1 to R5 are arguments that a call destroys, R10 is the frame pointer. */
  enum Register {
    R0(0),
    R1(1),
    R2(2),
    R3(3),
    R4(4),
    R6(6),
    R10(10);

    private final int number;

    Register(int number) {
      this.number = number;
    }
  }

  /** How much memory is accessed. */
  enum Width {
    BYTE(0x10),
    HALF(0x08),
    WORD(0x00),
    DOUBLE(0x18);

    private final int bits;

    Width(int bits) {
      this.bits = bits;
    }
  }

  /** When a jump is taken. Comparisons are unsigned. */
  enum Condition {
    EQUAL(0x10),
    ABOVE(0x20),
    ANY_BIT(0x40),
    NOT_EQUAL(0x50);

    private final int bits;

    Condition(int bits) {
      this.bits = bits;
    }
  }

  private static final int JUMP = 0x05;
  private static final int JUMP32 = 0x06;
  private static final int FROM_REGISTER = 0x08;
  private static final int PSEUDO_MAP_FD = 1;

  private final List<Long> code = new ArrayList<>();
  private final Map<String, Integer> labels = new HashMap<>();
  private final Map<Integer, String> jumps = new HashMap<>();

  void move(Register to, Register from) {
    emit(0xb7 | FROM_REGISTER, to.number, from.number, 0, 0);
  }

  void move(Register to, int value) {
    emit(0xb7, to.number, 0, 0, value);
  }

  void add(Register to, int value) {
    emit(0x07, to.number, 0, 0, value);
  }

  void and(Register to, int mask) {
    emit(0x57, to.number, 0, 0, mask);
  }

  void load(Width width, Register to, Register base, int offset) {
    emit(0x61 | width.bits, to.number, base.number, offset, 0);
  }

  void store(Width width, Register base, int offset, Register from) {
    emit(0x63 | width.bits, base.number, from.number, offset, 0);
  }

  void store(Width width, Register base, int offset, int value) {
    emit(0x62 | width.bits, base.number, 0, offset, value);
  }

  void loadMap(Register to, Descriptor map) {
    emit(0x18, to.number, PSEUDO_MAP_FD, 0, map.number());
    emit(0, 0, 0, 0, 0);
  }

  /** Compares the low 32 bits. */
  void jumpIf(Register left, Condition condition, int right, String label) {
    jumps.put(code.size(), label);
    emit(JUMP32 | condition.bits, left.number, 0, 0, right);
  }

  void jumpIf(Register left, Condition condition, Register right, String label) {
    jumps.put(code.size(), label);
    emit(JUMP | FROM_REGISTER | condition.bits, left.number, right.number, 0, 0);
  }

  void jumpIfPresent(Register pointer, String label) {
    jumps.put(code.size(), label);
    emit(JUMP | Condition.NOT_EQUAL.bits, pointer.number, 0, 0, 0);
  }

  void jump(String label) {
    jumps.put(code.size(), label);
    emit(JUMP, 0, 0, 0, 0);
  }

  void call(int helper) {
    emit(0x85, 0, 0, 0, helper);
  }

  void exit() {
    emit(0x95, 0, 0, 0, 0);
  }

  void label(String name) {
    labels.put(name, code.size());
  }

  long[] assemble() {
    long[] instructions = code.stream().mapToLong(Long::longValue).toArray();
    jumps.forEach((at, label) -> {
      int distance = Objects.requireNonNull(labels.get(label), label) - at - 1;
      instructions[at] |= (distance & 0xFFFFL) << 16;
    });
    return instructions;
  }

  private void emit(int opcode, long destination, long source, int offset, long immediate) {
    code.add(immediate << 32 | (offset & 0xFFFFL) << 16 | source << 12 | destination << 8 | opcode);
  }
}
