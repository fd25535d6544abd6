import static com.github.icedland.iced.x86.asm.AsmRegisters.byte_ptr;
import static com.github.icedland.iced.x86.asm.AsmRegisters.dword_ptr;
import static com.github.icedland.iced.x86.asm.AsmRegisters.eax;
import static com.github.icedland.iced.x86.asm.AsmRegisters.mem_ptr;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r10;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r10d;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r11;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r11d;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r8;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r9;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rax;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rbp;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rcx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rdi;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rdx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rsi;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rsp;
import static com.github.icedland.iced.x86.asm.AsmRegisters.xmm4;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm0;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm1;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm10;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm11;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm2;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm3;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm4;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm5;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm6;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm7;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm8;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm9;

import com.github.icedland.iced.x86.asm.AsmMemoryOperand;
import com.github.icedland.iced.x86.asm.AsmRegisterYMM;
import com.github.icedland.iced.x86.asm.CodeAssembler;
import com.github.icedland.iced.x86.asm.CodeLabel;
import dev.trieway.fib.trie.Words;

/**
 * The descent in groups of eight keys, whose state is on the stack. The count must be eight or
 * more: in place of masks, the last group is moved back to end with the last key.
 */
final class Avx2Descent extends Descent {
  private static final int GROUP = 8;

  // Three arrays of 64 ints on the stack.
  private static final int WORDS = 0;
  private static final int WINDOWS = 256;
  private static final int WINDOW_LOWS = 512;
  private static final int STACK_BYTES = 768;

  private static final AsmRegisterYMM WORD = ymm0;
  private static final AsmRegisterYMM WINDOW = ymm1;
  private static final AsmRegisterYMM WINDOW_LOW = ymm2;
  private static final AsmRegisterYMM OPEN = ymm3;
  private static final AsmRegisterYMM BITS = ymm4;
  private static final AsmRegisterYMM OTHER_BITS = ymm5;
  private static final AsmRegisterYMM SLOT = ymm6;
  private static final AsmRegisterYMM SLOT_MASK = ymm7;
  private static final AsmRegisterYMM SPARE = ymm8;
  private static final AsmRegisterYMM UNION = ymm9;
  private static final AsmRegisterYMM ZERO = ymm10;
  private static final AsmRegisterYMM WORD_BITS = ymm11;

  Avx2Descent(CodeAssembler code, boolean ipv6) {
    super(code, ipv6);
  }

  @Override
  void writeBody() {
    CodeLabel again = code.createLabel();
    CodeLabel done = code.createLabel();
    code.push(rbp);
    code.mov(rbp, rsp);
    code.sub(rsp, STACK_BYTES);
    code.and(rsp, -LINE_BYTES);
    code.vpxor(ZERO, ZERO, ZERO);
    code.vmovdqa(WORD_BITS, each(Integer.SIZE));
    code.vmovd(xmm4, eax);
    code.vpbroadcastd(BITS, xmm4);
    code.vpsubd(OTHER_BITS, WORD_BITS, BITS);
    forEachGroup(this::passRoot);
    code.vptest(UNION, each(Words.BRANCH_TEST));
    code.jz(done);
    code.label(again);
    forEachGroup(this::step);
    code.vptest(UNION, each(Words.BRANCH_TEST));
    code.jnz(again);
    code.label(done);
    code.xor(r10d, r10d);
    forEachGroup(this::storeValues);
    code.mov(rax, r10);
    code.vzeroupper();
    code.leave();
    code.ret();
  }

  /** The body has the group's first lane in r11, and adds its words to the union. */
  private void forEachGroup(Runnable body) {
    CodeLabel next = code.createLabel();
    code.vpxor(UNION, UNION, UNION);
    code.xor(r11d, r11d);
    code.label(next);
    body.run();
    code.add(r11, GROUP);
    code.cmp(r11, r9);
    code.jb(next);
  }

  private AsmMemoryOperand onStack(int array) {
    return mem_ptr(rsp, r11, Integer.BYTES, array);
  }

  /** Leaves in r8 where the group lies in the caller's arrays. */
  private void placeGroup() {
    code.lea(r8, mem_ptr(r9, -GROUP));
    code.cmp(r11, r8);
    code.cmovb(r8, r11);
  }

  private void passRoot() {
    placeGroup();
    code.prefetcht0(byte_ptr(rcx, r8, keyBytes));
    code.vmovdqu(WINDOW, mem_ptr(rsi, r8, keyBytes));
    if (ipv6) {
      code.vmovdqu(SPARE, mem_ptr(rsi, r8, keyBytes, GROUP / 2 * keyBytes));
      code.vshufps(WINDOW_LOW, WINDOW, SPARE, 0b10_00_10_00);
      code.vshufps(WINDOW, WINDOW, SPARE, 0b11_01_11_01);
      code.vpermq(WINDOW_LOW, WINDOW_LOW, 0b11_01_10_00);
      code.vpermq(WINDOW, WINDOW, 0b11_01_10_00);
    }
    code.vpsrlvd(SLOT, WINDOW, OTHER_BITS);
    code.vpcmpeqd(OPEN, OPEN, OPEN);
    code.vpxor(WORD, WORD, WORD);
    code.vpgatherdd(WORD, dword_ptr(r10, SLOT, Integer.BYTES), OPEN);
    shiftWindow();
    if (ipv6) {
      code.vmovdqa(SPARE, each(Integer.MIN_VALUE));
      code.vpsrlvd(SPARE, SPARE, OTHER_BITS);
      code.vpor(WINDOW_LOW, WINDOW_LOW, SPARE);
    }
    saveGroup();
  }

  /** A lane that is not open takes no bits, loads nothing, and so keeps its word. */
  private void step() {
    loadGroup();
    code.vpand(OPEN, WORD, each(Words.BRANCH_TEST));
    code.vpcmpeqd(SLOT_MASK, OPEN, ZERO);
    code.vpcmpgtd(OPEN, OPEN, ZERO);
    code.vpsrld(BITS, WORD, Words.BITS_SHIFT);
    code.vpand(BITS, BITS, each(Words.BITS_MASK));
    code.vpand(BITS, BITS, OPEN);
    code.vpsubd(OTHER_BITS, WORD_BITS, BITS);
    code.vpsrld(SPARE, WORD, Words.SCALE_SHIFT);
    code.vpsrlvd(SLOT, WINDOW, OTHER_BITS);
    code.vpsllvd(SLOT, SLOT, SPARE);
    code.vpermd(SPARE, SPARE, slotMasks());
    code.vpor(SLOT_MASK, SLOT_MASK, SPARE);
    code.vpslld(SPARE, WORD, Words.OFFSET_SHIFT);
    code.vpand(SPARE, SPARE, each(Words.OFFSET_MASK << Words.OFFSET_SHIFT));
    code.vpaddd(SLOT, SLOT, SPARE);
    shiftWindow();
    code.vpgatherdd(WORD, dword_ptr(rdi, SLOT), OPEN);
    code.vpand(WORD, WORD, SLOT_MASK);
    saveGroup();
  }

  private void shiftWindow() {
    code.vpsllvd(WINDOW, WINDOW, BITS);
    if (ipv6) {
      code.vpsrlvd(SPARE, WINDOW_LOW, OTHER_BITS);
      code.vpor(WINDOW, WINDOW, SPARE);
      code.vpsllvd(WINDOW_LOW, WINDOW_LOW, BITS);
    }
  }

  private void loadGroup() {
    code.vmovdqa(WORD, onStack(WORDS));
    code.vmovdqa(WINDOW, onStack(WINDOWS));
    if (ipv6) {
      code.vmovdqa(WINDOW_LOW, onStack(WINDOW_LOWS));
    }
  }

  private void saveGroup() {
    code.vmovdqa(onStack(WINDOWS), WINDOW);
    if (ipv6) {
      code.vmovdqa(onStack(WINDOW_LOWS), WINDOW_LOW);
    }
    code.vmovdqa(onStack(WORDS), WORD);
    code.vpor(UNION, UNION, WORD);
  }

  /** Adds the late lanes to r10. */
  private void storeValues() {
    placeGroup();
    loadGroup();
    code.vpsrld(OPEN, WORD, Words.RESULT_BITS);
    code.vpcmpgtd(OPEN, OPEN, ZERO);
    if (ipv6) {
      code.vpor(WINDOW, WINDOW, WINDOW_LOW);
      code.vpcmpeqd(WINDOW, WINDOW, ZERO);
      code.vpor(OPEN, OPEN, WINDOW);
    }
    code.vpaddd(WORD, WORD, each(-1));
    code.vmovdqu(mem_ptr(rdx, r8, Integer.BYTES), WORD);
    code.vmovmskps(eax, OPEN);
    code.shlx(rax, rax, r8);
    code.or(r10, rax);
  }
}
