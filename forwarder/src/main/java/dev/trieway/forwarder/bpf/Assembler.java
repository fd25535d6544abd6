package dev.trieway.forwarder.bpf;

import dev.trieway.forwarder.linux.Descriptor;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The BPF instructions (RFC 9669) that our programs need. Registers are their numbers.
 *
 * <pre>
 *  63       32 31    16 15 12 11  8 7      0
 * | immediate | offset | src | dst | opcode |
 * </pre>
 */
final class Assembler {
  private static final int LOAD_WIDE = 0x18;
  private static final int LOAD = 0x61;
  private static final int STORE_NUMBER = 0x62;
  private static final int STORE = 0x63;
  private static final int ATOMIC = 0xc3;
  private static final int ALU32 = 0x04;
  private static final int JUMP = 0x05;
  private static final int ALU = 0x07;
  private static final int CALL = JUMP | 0x80;
  private static final int EXIT = JUMP | 0x90;
  private static final int FROM_REGISTER = 0x08;
  private static final int TO_BIG_ENDIAN = 0xd8;
  private static final int COMPARE_AND_EXCHANGE = 0xf1;
  private static final int PSEUDO_MAP_FD = 1;
  private static final int PSEUDO_MAP_VALUE = 2;

  sealed interface Item {}

  private record LabelPosition(Label label) implements Item {}

  /** The text has the syntax of bpftool and the verifier, without a jump's target. */
  record Instruction(
      long bits, @Nullable Label target, Supplier<String> text, SourceLocation origin)
      implements Item {
    private boolean fallsThrough() {
      int opcode = (int) bits & 0xFF;
      return opcode != JUMP && opcode != EXIT;
    }
  }

  /** A program's instructions in their final order, and the instruction index of each label. */
  record Linked(List<Instruction> instructions, Map<Label, Integer> labels) {
    int indexOf(Label label) {
      Integer index = labels.get(label);
      if (index == null) {
        throw new IllegalStateException("a jump goes to a label that is placed nowhere");
      }
      return index;
    }

    long[] encode() {
      long[] words = new long[instructions.size()];
      for (int at = 0; at < words.length; at++) {
        Label target = instructions.get(at).target;
        int distance = target == null ? 0 : indexOf(target) - at - 1;
        if (distance != (short) distance) {
          throw new IllegalStateException("the jump at " + at + " cannot reach its label");
        }
        words[at] = instructions.get(at).bits | (distance & 0xFFFFL) << 16;
      }
      return words;
    }
  }

  private final Supplier<SourceLocation> origins;
  private List<Item> section = new ArrayList<>();
  private final List<List<Item>> sections = new ArrayList<>(List.of(section));

  Assembler(Supplier<SourceLocation> origins) {
    this.origins = origins;
  }

  /** Places the body's instructions after the end of the main program. */
  void inOwnSection(Runnable body) {
    List<Item> outer = section;
    section = new ArrayList<>();
    sections.add(section);
    body.run();
    section = outer;
  }

  void place(Label label) {
    section.add(new LabelPosition(label));
  }

  void operate(Operator operator, int to, int from) {
    if (operator != Operator.MOVE || to != from) {
      int opcode = ALU | operator.opcode | FROM_REGISTER;
      emit(bits(opcode, to, from, 0, 0), "r%d %s r%d", to, operator.symbol, from);
    }
  }

  void operateWithNumber(Operator operator, int to, int number) {
    emit(bits(ALU | operator.opcode, to, 0, 0, number), "r%d %s %d", to, operator.symbol, number);
  }

  void moveLow(int to, int from) {
    emit(bits(ALU32 | Operator.MOVE.opcode | FROM_REGISTER, to, from, 0, 0), "w%d = w%d", to, from);
  }

  void swap(int register, int size) {
    emit(bits(ALU32 | TO_BIG_ENDIAN, register, 0, 0, size), "r%d = be%d r%1$d", register, size);
  }

  void loadNumber(int to, long number) {
    if (number == (int) number) {
      operateWithNumber(Operator.MOVE, to, (int) number);
    } else {
      emit(bits(LOAD_WIDE, to, 0, 0, number), "r%d = %#x", to, number);
      emit(bits(0, 0, 0, 0, number >> 32), "");
    }
  }

  void loadMap(int to, Descriptor map, boolean toValue) {
    int kind = toValue ? PSEUDO_MAP_VALUE : PSEUDO_MAP_FD;
    String format = toValue ? "r%d = map[fd:%d][0]" : "r%d = map[fd:%d]";
    emit(bits(LOAD_WIDE, to, kind, 0, map.number()), format, to, map.number());
    emit(0, "");
  }

  void load(Width width, int to, int base, int offset) {
    long bits = bits(LOAD | width.opcode, to, base, offset, 0);
    emit(bits, "r%d = *(%s *)(r%d %+d)", to, width, base, offset);
  }

  void store(Width width, int base, int offset, int from) {
    long bits = bits(STORE | width.opcode, base, from, offset, 0);
    emit(bits, "*(%s *)(r%d %+d) = r%d", width, base, offset, from);
  }

  void storeNumber(Width width, int base, int offset, int number) {
    long bits = bits(STORE_NUMBER | width.opcode, base, 0, offset, number);
    emit(bits, "*(%s *)(r%d %+d) = %d", width, base, offset, number);
  }

  void addAtomically(Width width, int base, int offset, int from) {
    long bits = bits(ATOMIC | width.opcode, base, from, offset, Operator.ADD.opcode);
    emit(bits, "lock *(%s *)(r%d %+d) += r%d", width, base, offset, from);
  }

  void compareAndExchange(Width width, int base, int offset, int from) {
    long bits = bits(ATOMIC | width.opcode, base, from, offset, COMPARE_AND_EXCHANGE);
    emit(bits, "r0 = cmpxchg((%s *)(r%d %+d), r0, r%d)", width, base, offset, from);
  }

  void jumpIf(int left, Relation relation, int right, Label label) {
    long bits = bits(JUMP | FROM_REGISTER | relation.opcode, left, right, 0, 0);
    add(bits, label, "if r%d %s r%d goto", left, relation.symbol, right);
  }

  void jumpIfNumber(int left, Relation relation, int number, Label label) {
    long bits = bits(JUMP | relation.opcode, left, 0, 0, number);
    add(bits, label, "if r%d %s %d goto", left, relation.symbol, number);
  }

  void jump(Label label) {
    add(JUMP, label, "goto");
  }

  void call(Helper helper) {
    emit(bits(CALL, 0, 0, 0, helper.number), "call bpf_%s", helper);
  }

  void exit() {
    emit(EXIT, "exit");
  }

  /** Joins the sections and drops unreachable instructions, which the verifier would refuse. */
  Linked link() {
    List<Item> items = sections.stream().flatMap(List::stream).toList();
    BitSet reached = reached(link(items, null));
    return link(items, reached);
  }

  private static Linked link(List<Item> items, @Nullable BitSet kept) {
    Linked linked = new Linked(new ArrayList<>(), new HashMap<>());
    int index = 0;
    for (Item item : items) {
      if (item instanceof LabelPosition mark) {
        linked.labels.put(mark.label, linked.instructions.size());
      } else if (item instanceof Instruction instruction && (kept == null || kept.get(index++))) {
        linked.instructions.add(instruction);
      }
    }
    return linked;
  }

  private static BitSet reached(Linked all) {
    BitSet reached = new BitSet();
    Deque<Integer> starts = new ArrayDeque<>(List.of(0));
    while (!starts.isEmpty()) {
      for (int at = starts.pop(); !reached.get(at); at++) {
        reached.set(at);
        Instruction instruction = all.instructions.get(at);
        if (instruction.target != null) {
          starts.push(all.indexOf(instruction.target));
        }
        if (!instruction.fallsThrough()) {
          break;
        }
      }
    }
    return reached;
  }

  private static long bits(int opcode, long destination, long source, int offset, long immediate) {
    if (offset != (short) offset) {
      throw new IllegalArgumentException("an instruction cannot hold the offset " + offset);
    }
    return immediate << 32 | (offset & 0xFFFFL) << 16 | source << 12 | destination << 8 | opcode;
  }

  private void emit(long bits, String format, Object... operands) {
    add(bits, null, format, operands);
  }

  @SuppressWarnings("AnnotateFormatMethod") // The annotation is not on the class path.
  private void add(long bits, @Nullable Label target, String format, Object... operands) {
    Supplier<String> text = () -> format.formatted(operands).toLowerCase(Locale.ROOT);
    section.add(new Instruction(bits, target, text, origins.get()));
  }
}
