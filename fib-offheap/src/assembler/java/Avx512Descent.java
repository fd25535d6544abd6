import static com.github.icedland.iced.x86.asm.AsmRegisters.byte_ptr;
import static com.github.icedland.iced.x86.asm.AsmRegisters.dword_ptr;
import static com.github.icedland.iced.x86.asm.AsmRegisters.eax;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ecx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.k0;
import static com.github.icedland.iced.x86.asm.AsmRegisters.k1;
import static com.github.icedland.iced.x86.asm.AsmRegisters.k2;
import static com.github.icedland.iced.x86.asm.AsmRegisters.k3;
import static com.github.icedland.iced.x86.asm.AsmRegisters.k4;
import static com.github.icedland.iced.x86.asm.AsmRegisters.k5;
import static com.github.icedland.iced.x86.asm.AsmRegisters.k7;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r10;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r11;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r9;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rax;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rcx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rdi;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rdx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rsi;
import static com.github.icedland.iced.x86.asm.AsmRegisters.zmmword_ptr;

import com.github.icedland.iced.x86.ICRegister;
import com.github.icedland.iced.x86.Register;
import com.github.icedland.iced.x86.asm.AsmMemoryOperand;
import com.github.icedland.iced.x86.asm.AsmRegisterK;
import com.github.icedland.iced.x86.asm.AsmRegisterZMM;
import com.github.icedland.iced.x86.asm.CodeAssembler;
import com.github.icedland.iced.x86.asm.CodeLabel;
import dev.trieway.fib.trie.Words;
import java.util.List;
import java.util.stream.IntStream;

/**
 * The descent in up to four groups of 16 keys, all in registers, whose gathers overlap. The last
 * group's loads and stores in the caller's arrays are masked by the count.
 */
final class Avx512Descent extends Descent {
  private static final int GROUP = 16;
  private static final int MOST_GROUPS = 4;

  private static final AsmRegisterZMM BITS = zmm(24);
  private static final AsmRegisterZMM OTHER_BITS = zmm(25);
  private static final AsmRegisterZMM SCALE = zmm(26);
  private static final AsmRegisterZMM ROOT_BITS = zmm(27);
  private static final AsmRegisterZMM ROOT_OTHER_BITS = zmm(28);
  private static final AsmRegisterZMM WORD_BITS = zmm(29);
  private static final AsmRegisterZMM ONES = zmm(30);

  /** Sixteen keys. A gather closes the lanes that it has loaded. */
  private record Group(
      int number,
      boolean isLast,
      AsmRegisterK open,
      AsmRegisterZMM word,
      AsmRegisterZMM window,
      AsmRegisterZMM windowLow,
      AsmRegisterZMM slotBit,
      AsmRegisterZMM slotMask,
      AsmRegisterZMM index) {
    static Group numbered(int number, int groups) {
      int at = 6 * number;
      AsmRegisterK open = List.of(k1, k2, k3, k4).get(number);
      return new Group(
          number,
          number == groups - 1,
          open,
          zmm(at),
          zmm(at + 1),
          zmm(at + 2),
          zmm(at + 3),
          zmm(at + 4),
          zmm(at + 5));
    }

    /** The register, to be written in the open lanes only. */
    AsmRegisterZMM masked(AsmRegisterZMM vector) {
      return List.of(vector.k1(), vector.k2(), vector.k3(), vector.k4()).get(number);
    }
  }

  Avx512Descent(CodeAssembler code, boolean ipv6) {
    super(code, ipv6);
  }

  private static AsmRegisterZMM zmm(int number) {
    return new AsmRegisterZMM(new ICRegister(Register.ZMM0 + number));
  }

  /** Keeps the lanes in use in r11, and those of the last group in k7. */
  @Override
  void writeBody() {
    code.vpbroadcastd(ROOT_BITS, eax);
    code.vmovdqa32(WORD_BITS, each(Integer.SIZE));
    code.vmovdqa32(ONES, each(-1));
    code.vpsubd(ROOT_OTHER_BITS, WORD_BITS, ROOT_BITS);
    code.mov(r11, -1);
    code.bzhi(r11, r11, r9);
    for (int groups = MOST_GROUPS; groups > 0; groups--) {
      CodeLabel fewer = code.createLabel();
      if (groups > 1) {
        code.cmp(r9, (groups - 1) * GROUP);
        code.jbe(fewer);
      }
      int all = groups;
      descend(IntStream.range(0, all).mapToObj(number -> Group.numbered(number, all)).toList());
      if (groups > 1) {
        code.label(fewer);
      }
    }
  }

  private void descend(List<Group> groups) {
    CodeLabel again = code.createLabel();
    CodeLabel done = code.createLabel();
    code.rorx(rax, r11, GROUP * (groups.size() - 1));
    code.kmovw(k7, eax);
    groups.forEach(this::loadKeys);
    for (int line = 0; line < groups.size() * (ipv6 ? 2 : 1); line++) {
      code.prefetcht0(byte_ptr(rcx, line * LINE_BYTES));
    }
    groups.forEach(this::passRoot);
    testForBranches(groups);
    code.jz(done);
    code.label(again);
    groups.forEach(this::startStep);
    groups.forEach(this::gather);
    groups.forEach(this::finishStep);
    testForBranches(groups);
    code.jnz(again);
    code.label(done);
    groups.forEach(this::storeValues);
    returnLateLanes(groups);
  }

  /** The lanes past the count get a key of zero, and go down the trie like the others. */
  private void loadKeys(Group group) {
    int at = group.number * GROUP * keyBytes;
    if (!ipv6) {
      code.vmovdqu32(group.isLast ? group.window.k7().z() : group.window, zmmword_ptr(rsi, at));
      return;
    }
    if (group.isLast) {
      code.kshiftrw(k5, k7, GROUP / 2);
    }
    code.vmovdqu64(group.isLast ? group.windowLow.k7().z() : group.windowLow, zmmword_ptr(rsi, at));
    code.vmovdqu64(
        group.isLast ? group.index.k5().z() : group.index, zmmword_ptr(rsi, at + LINE_BYTES));
    code.vmovdqu32(group.window, table(lane -> 2 * lane + 1));
    code.vpermi2d(group.window, group.windowLow, group.index);
    code.vmovdqu32(BITS, table(lane -> 2 * lane));
    code.vpermt2d(group.windowLow, BITS, group.index);
  }

  private void passRoot(Group group) {
    code.vpsrlvd(group.index, group.window, ROOT_OTHER_BITS);
    code.vpxord(group.word, group.word, group.word);
    code.kxnorw(group.open, k0, k0);
    code.vpgatherdd(group.masked(group.word), dword_ptr(r10, group.index, Integer.BYTES));
    shiftWindow(group, ROOT_BITS, ROOT_OTHER_BITS);
    if (ipv6) {
      code.vmovdqa32(BITS, each(Integer.MIN_VALUE));
      code.vpsrlvd(BITS, BITS, ROOT_OTHER_BITS);
      code.vpord(group.windowLow, group.windowLow, BITS);
    }
  }

  private void shiftWindow(Group group, AsmRegisterZMM bits, AsmRegisterZMM otherBits) {
    code.vpsllvd(group.window, group.window, bits);
    if (ipv6) {
      code.vpsrlvd(SCALE, group.windowLow, otherBits);
      code.vpord(group.window, group.window, SCALE);
      code.vpsllvd(group.windowLow, group.windowLow, bits);
    }
  }

  /** Opens the lanes that are at a branch, and sets the zero flag if none is. */
  private void testForBranches(List<Group> groups) {
    groups.forEach(group -> code.vptestmd(group.open, group.word, each(Words.BRANCH_TEST)));
    testOpenLanes(groups);
  }

  private void testOpenLanes(List<Group> groups) {
    AsmRegisterK others = k1;
    for (Group group : groups.subList(1, Math.max(1, groups.size() - 1))) {
      code.korw(k5, others, group.open);
      others = k5;
    }
    code.kortestw(others, groups.getLast().open);
  }

  /** A lane that is not open takes no bits, loads nothing, and so keeps its word. */
  private void startStep(Group group) {
    code.vpsrld(BITS, group.word, Words.BITS_SHIFT);
    code.vpandd(group.masked(BITS).z(), BITS, each(Words.BITS_MASK));
    code.vpsubd(OTHER_BITS, WORD_BITS, BITS);
    code.vpsrld(SCALE, group.word, Words.SCALE_SHIFT);
    code.vpsrlvd(group.slotBit, group.window, OTHER_BITS);
    code.vpsllvd(group.slotBit, group.slotBit, SCALE);
    code.vmovdqa32(group.slotMask, ONES);
    code.vpermd(group.masked(group.slotMask), SCALE, slotMasks());
    code.vpslld(group.index, group.word, Words.OFFSET_SHIFT);
    code.vpandd(group.index, group.index, each(Words.OFFSET_MASK << Words.OFFSET_SHIFT));
    code.vpaddd(group.index, group.index, group.slotBit);
    code.vpsrld(group.index, group.index, 2);
    code.vpslld(group.slotBit, group.slotBit, 3);
    shiftWindow(group, BITS, OTHER_BITS);
  }

  private void gather(Group group) {
    code.vpgatherdd(group.masked(group.word), dword_ptr(rdi, group.index, Integer.BYTES));
  }

  private void finishStep(Group group) {
    code.vprorvd(group.word, group.word, group.slotBit);
    code.vpandd(group.word, group.word, group.slotMask);
  }

  private void storeValues(Group group) {
    AsmMemoryOperand values = zmmword_ptr(rdx, group.number * LINE_BYTES);
    code.vpaddd(group.index, group.word, ONES);
    code.vmovdqu32(group.isLast ? values.k7() : values, group.index);
  }

  private void returnLateLanes(List<Group> groups) {
    CodeLabel end = code.createLabel();
    for (Group group : groups) {
      code.vptestmd(group.open, group.word, each(~Words.MAX_RESULT));
      if (ipv6) {
        code.vpord(group.window, group.window, group.windowLow);
        code.vptestnmd(k5, group.window, group.window);
        code.korw(group.open, group.open, k5);
      }
    }
    code.xor(eax, eax);
    testOpenLanes(groups);
    code.jz(end);
    for (Group group : groups) {
      code.kmovw(ecx, group.open);
      code.shl(rcx, GROUP * group.number);
      code.or(rax, rcx);
    }
    code.and(rax, r11);
    code.label(end);
    code.vzeroupper();
    code.ret();
  }
}
