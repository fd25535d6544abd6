import static com.github.icedland.iced.x86.asm.AsmRegisters.eax;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ebx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.mem_ptr;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r13d;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rax;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm10;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm11;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm12;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm13;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm4;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm5;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm6;

import com.github.icedland.iced.x86.asm.AsmRegisterYMM;
import com.github.icedland.iced.x86.asm.CodeAssembler;
import com.github.icedland.iced.x86.asm.CodeLabel;
import dev.trieway.fib.trie.TrieWords;

/**
 * The general descent, which handles any trie in the same steps as {@code JavaDescent}. A lane is
 * <i>open</i> while its word is an inner branch. A lane that is not open keeps its word, and its
 * slot is that of its result.
 */
final class FullDescent extends Descent {
  private static final int OPENS = 2 * ARRAY_BYTES;
  private static final int POSITIONS = 3 * ARRAY_BYTES;
  private static final int HIGHS = 4 * ARRAY_BYTES;
  private static final int LOWS = 5 * ARRAY_BYTES;

  private static final AsmRegisterYMM LOW = ymm4;
  private static final AsmRegisterYMM OPEN = ymm5;
  private static final AsmRegisterYMM POSITION = ymm6;

  // Constants, with the same value in every lane
  private static final AsmRegisterYMM ROOT_BITS = ymm10;
  private static final AsmRegisterYMM FIRST_SKIP = ymm11;
  private static final AsmRegisterYMM HALF = ymm12;
  private static final AsmRegisterYMM TWO = ymm13;

  private final boolean ipv6;

  FullDescent(CodeAssembler code, boolean ipv6, int scale) {
    super(code, ipv6 ? Long.BYTES : Integer.BYTES, scale);
    this.ipv6 = ipv6;
  }

  @Override
  void writeBody() {
    code.mov(eax, ebx);
    code.not(eax);
    code.and(eax, TrieWords.RESULT_TAG);
    broadcast(ROOT_BITS, eax);
    broadcast(FIRST_SKIP, TrieWords.SKIP_TAG << -TrieWords.TAG_BITS);
    broadcast(HALF, Integer.SIZE);
    broadcast(TWO, TrieWords.WHOLE);
    code.inc(ebx);
    loadRoot(
        SLOTS, end -> code.shrx(eax, mem_ptr(KEYS, KEY_INDEX, keyBytes, end - Integer.BYTES), ebx));
    forEveryGroup(() -> step(true));

    CodeLabel again = code.createLabel();
    CodeLabel done = code.createLabel();
    code.mov(r13d, TrieWords.maxSteps(Long.SIZE));
    code.label(again);
    code.test(FOUND, FOUND);
    code.jz(done);
    code.xor(FOUND, FOUND);
    forEveryGroup(this::loadWords);
    forEveryGroup(() -> step(false));
    code.dec(r13d);
    code.jnz(again);
    code.label(done);
    code.xor(FOUND, FOUND);
    forEveryGroup(this::findUnfinished);
    if (scale < TrieWords.WHOLE) {
      forEveryGroup(this::loadValues);
    }
  }

  /** Replaces each slot by the int that lies there. */
  private void loadWords() {
    for (int lane = 0; lane < GROUP; lane++) {
      code.mov(eax, onStack(SLOTS + lane * Integer.BYTES));
      code.mov(eax, mem_ptr(ARRAY, rax));
      code.mov(onStack(SLOTS + lane * Integer.BYTES), eax);
    }
  }

  /** Takes one step in each open lane, and sets {@link #FOUND} to the lanes that remain open. */
  private void step(boolean isFirst) {
    if (isFirst) {
      readKeys();
      code.vmovdqa(WORD, onStack(SLOTS));
    } else {
      code.vmovdqa(OPEN, onStack(OPENS));
      code.vmovdqa(WORD, onStack(WORDS));
      code.vblendvps(WORD, WORD, onStack(SLOTS), OPEN);
      code.vmovdqa(POSITION, onStack(POSITIONS));
      code.vmovdqa(WINDOW, onStack(HIGHS));
      if (ipv6) {
        code.vmovdqa(LOW, onStack(LOWS));
      }
    }
    AsmRegisterYMM position = isFirst ? ROOT_BITS : POSITION;
    shiftWindow(position);
    code.vmovdqa(onStack(WORDS), WORD);
    code.vpslld(OPEN, WORD, Integer.SIZE - TrieWords.TAG_BITS);
    code.vpcmpgtd(OPEN, FIRST_SKIP, OPEN);
    code.vmovdqa(onStack(OPENS), OPEN);
    if (scale == TrieWords.WHOLE) {
      // In a trie without leaves, a result's word is no valid offset. Use the word for no route,
      // which points to the array's start.
      code.vblendvps(WORD, SHIFT_MASK, WORD, OPEN);
    }
    locateSlot(this::scaleWindow);
    code.vpxor(SHIFT, SHIFT, SHIFT_MASK);
    code.vpand(SHIFT, SHIFT, OPEN);
    code.vpaddd(POSITION, position, SHIFT);
    code.vmovdqa(onStack(POSITIONS), POSITION);
    addFound(OPEN, LANE);
  }

  /**
   * Multiplies each slot's number by its size: four bytes in an open lane, else a result's size.
   */
  private void scaleWindow() {
    if (scale == 1) {
      code.vpsrld(SPARE, TWO, 1);
      code.vpsubd(SPARE, SPARE, OPEN);
    } else {
      code.vpand(SPARE, OPEN, TWO);
    }
    code.vpsllvd(WINDOW, WINDOW, SPARE);
  }

  /** Loads a group's keys. The first 64 bits of an IPv6 key are split over two vectors of ints. */
  private void readKeys() {
    setKeyIndex();
    code.vmovdqu(WINDOW, mem_ptr(KEYS, KEY_INDEX, keyBytes));
    if (ipv6) {
      code.vmovdqu(SPARE, mem_ptr(KEYS, KEY_INDEX, keyBytes, GROUP / 2 * keyBytes));
      code.vshufps(LOW, WINDOW, SPARE, 0b10_00_10_00);
      code.vshufps(WINDOW, WINDOW, SPARE, 0b11_01_11_01);
      code.vpermq(LOW, LOW, 0b11_01_10_00);
      code.vpermq(WINDOW, WINDOW, 0b11_01_10_00);
      code.vmovdqa(onStack(LOWS), LOW);
    }
    code.vmovdqa(onStack(HIGHS), WINDOW);
  }

  /** A vector shift by a count outside 0 to 31 gives zero. */
  private void shiftWindow(AsmRegisterYMM position) {
    code.vpsllvd(WINDOW, WINDOW, position);
    if (ipv6) {
      code.vpsubd(SPARE, HALF, position);
      code.vpsrlvd(SPARE, LOW, SPARE);
      code.vpor(WINDOW, WINDOW, SPARE);
      code.vpsubd(SPARE, position, HALF);
      code.vpsllvd(SPARE, LOW, SPARE);
      code.vpor(WINDOW, WINDOW, SPARE);
    }
  }

  /**
   * Selects the lanes that are at a skip or past bit 64. In a trie without leaves, it also stores
   * the values, which the words hold.
   */
  private void findUnfinished() {
    setKeyIndex();
    code.vmovdqa(WORD, onStack(WORDS));
    code.vpslld(OPEN, WORD, Integer.SIZE - TrieWords.TAG_BITS);
    if (ipv6) {
      code.vmovdqa(POSITION, onStack(POSITIONS));
      code.vpsrld(POSITION, POSITION, 1);
      code.vpcmpgtd(POSITION, POSITION, SHIFT_MASK); // Half of it is above 31.
      code.vpor(OPEN, OPEN, POSITION);
    }
    addFound(OPEN, KEY_INDEX);
    if (scale == TrieWords.WHOLE) {
      code.vpsrld(WORD, WORD, TrieWords.TAG_BITS);
      code.vpcmpeqd(SPARE, SPARE, SPARE);
      code.vpaddd(WORD, WORD, SPARE);
      code.vmovdqu(mem_ptr(VALUES, KEY_INDEX, Integer.BYTES), WORD);
    }
  }
}
