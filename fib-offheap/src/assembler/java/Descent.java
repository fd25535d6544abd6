import static com.github.icedland.iced.x86.asm.AsmRegisters.byte_ptr;
import static com.github.icedland.iced.x86.asm.AsmRegisters.eax;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ebx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ecx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.mem_ptr;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r10;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r11;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r12;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r13;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r13d;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r8;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r8d;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r9;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r9d;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rax;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rbp;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rbx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rcx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rdi;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rdx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rsi;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rsp;
import static com.github.icedland.iced.x86.asm.AsmRegisters.word_ptr;
import static com.github.icedland.iced.x86.asm.AsmRegisters.xmm7;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm0;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm1;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm14;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm15;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm2;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ymm3;

import com.github.icedland.iced.x86.asm.AsmMemoryOperand;
import com.github.icedland.iced.x86.asm.AsmRegister32;
import com.github.icedland.iced.x86.asm.AsmRegister64;
import com.github.icedland.iced.x86.asm.AsmRegisterYMM;
import com.github.icedland.iced.x86.asm.CodeAssembler;
import com.github.icedland.iced.x86.asm.CodeLabel;
import dev.trieway.fib.trie.TrieWords;
import java.util.List;
import java.util.function.Consumer;

/**
 * What the descents in machine code have in common. Each takes 8 to 64 keys down a trie of one
 * scale. The arithmetic is in vectors, for a group of eight lanes at a time. The loads from the
 * trie are scalar and have passes of their own, so that as many cache misses as possible fit in the
 * processor's reorder buffer. In place of masks, the last group is moved back to end with the last
 * key.
 *
 * <pre>
 * rdi  the trie's array     rcx  the index of keys to prefetch * 2^32 + that of the first key
 * rsi  the keys             r8   the last offset of an int in the array * 2^32 + the first value's index
 * rdx  the values           r9   the count * 2^32 + the root's word
 * rax  returns the lanes that are unfinished
 * </pre>
 *
 * Every offset that comes from a loaded word is capped, and the steps are counted. So nothing that
 * another thread stores in the trie or in the caller's arrays can lead a descent outside them.
 */
abstract class Descent {
  static final int GROUP = 8;
  static final int ARRAY_BYTES = Long.SIZE * Integer.BYTES;

  // Arrays on the stack, with an int for each lane. A slot is an offset in the trie's array.
  static final int SLOTS = 0;
  static final int WORDS = ARRAY_BYTES;

  static final AsmRegister64 ARRAY = rdi;
  static final AsmRegister64 KEYS = rsi;
  static final AsmRegister64 VALUES = rdx;
  static final AsmRegister64 COUNT = r9;

  /** The index of a group's first lane in the arrays on the stack, and in the caller's arrays. */
  static final AsmRegister64 LANE = r11;

  static final AsmRegister64 KEY_INDEX = r8;

  /** A bit for each lane that a pass has selected. At the end, the lanes that are unfinished. */
  static final AsmRegister64 FOUND = r10;

  static final AsmRegisterYMM WORD = ymm0;
  static final AsmRegisterYMM WINDOW = ymm1;
  static final AsmRegisterYMM SHIFT = ymm2;
  static final AsmRegisterYMM SPARE = ymm3;

  // Constants, with the same value in every lane
  static final AsmRegisterYMM LIMIT = ymm14;
  static final AsmRegisterYMM SHIFT_MASK = ymm15;

  private static final int LINE_BYTES = 64;
  private static final int STACK_BYTES = 6 * ARRAY_BYTES;
  private static final List<AsmRegister64> SAVED = List.of(rbx, r12, r13);

  final CodeAssembler code;
  final int keyBytes;
  final int scale;

  Descent(CodeAssembler code, int keyBytes, int scale) {
    this.code = code;
    this.keyBytes = keyBytes;
    this.scale = scale;
  }

  final void write() {
    code.push(rbp);
    code.mov(rbp, rsp);
    SAVED.forEach(code::push);
    code.sub(rsp, STACK_BYTES);
    code.and(rsp, -LINE_BYTES);

    code.mov(eax, ecx);
    code.shr(rcx, Integer.SIZE);
    code.lea(rcx, mem_ptr(KEYS, rcx, keyBytes));
    code.lea(KEYS, mem_ptr(KEYS, rax, keyBytes));
    code.mov(eax, r8d);
    code.lea(VALUES, mem_ptr(VALUES, rax, Integer.BYTES));
    code.rorx(r13, r8, Integer.SIZE);
    broadcast(LIMIT, r13d);
    broadcast(SHIFT_MASK, TrieWords.RESULT_TAG);
    code.mov(ebx, r9d);
    code.shr(COUNT, Integer.SIZE);
    code.mov(eax, ebx);
    toOffset(eax);
    code.lea(r12, mem_ptr(ARRAY, rax));
    code.xor(FOUND, FOUND);
    writeBody();

    code.mov(rax, FOUND);
    code.vzeroupper();
    code.lea(rsp, mem_ptr(rbp, -SAVED.size() * Long.BYTES));
    SAVED.reversed().forEach(code::pop);
    code.pop(rbp);
    code.ret();
  }

  /**
   * Emits the body. On entry, ebx holds the root's word, r12 the address of the root's slots, and
   * r13d the last valid offset.
   */
  abstract void writeBody();

  /**
   * Loads each lane's word from the root into an array on the stack.
   *
   * @param pickSlot gets the offset of a key's end within its group, and leaves its slot's number
   *     in eax
   */
  final void loadRoot(int into, Consumer<Integer> pickSlot) {
    forEveryGroup(() -> {
      setKeyIndex();
      code.prefetcht0(byte_ptr(rcx, KEY_INDEX, keyBytes));
      for (int lane = 0; lane < GROUP; lane++) {
        pickSlot.accept((lane + 1) * keyBytes);
        code.mov(eax, mem_ptr(r12, rax, Integer.BYTES));
        code.mov(onStack(into + lane * Integer.BYTES), eax);
      }
    });
  }

  /**
   * {@code TrieWords.locateSlot}, from the word and the window. The argument scales the slot's
   * number.
   */
  final void locateSlot(Runnable scaleWindow) {
    code.vpand(SHIFT, WORD, SHIFT_MASK);
    code.vpsrld(WINDOW, WINDOW, 1);
    code.vpsrlvd(WINDOW, WINDOW, SHIFT);
    scaleWindow.run();
    code.vpsrld(SPARE, WORD, TrieWords.TAG_BITS);
    code.vpslld(SPARE, SPARE, TrieWords.UNIT_SHIFT);
    code.vpaddd(WINDOW, WINDOW, SPARE);
    code.vpminud(WINDOW, WINDOW, LIMIT);
    code.vmovdqa(onStack(SLOTS), WINDOW);
  }

  /**
   * Loads a group's values from the leaf slots in {@link #SLOTS}, and stores them for the caller.
   */
  final void loadValues() {
    setKeyIndex();
    for (int lane = 0; lane < GROUP; lane++) {
      code.mov(eax, onStack(SLOTS + lane * Integer.BYTES));
      loadValue(mem_ptr(VALUES, KEY_INDEX, Integer.BYTES, lane * Integer.BYTES));
    }
  }

  /** Loads the value from the one leaf slot whose offset is in eax. */
  final void loadValue(AsmMemoryOperand into) {
    code.movzx(eax, scale == 0 ? byte_ptr(ARRAY, rax) : word_ptr(ARRAY, rax));
    code.dec(eax);
    code.mov(into, eax);
  }

  final void toOffset(AsmRegister32 word) {
    code.shr(word, TrieWords.TAG_BITS);
    code.shl(word, TrieWords.UNIT_SHIFT);
  }

  /** Sets a bit in {@link #FOUND} for each lane of the group whose top bit is set. */
  final void addFound(AsmRegisterYMM lanes, AsmRegister64 first) {
    code.vmovmskps(eax, lanes);
    code.shlx(rax, rax, first);
    code.or(FOUND, rax);
  }

  final void forEveryGroup(Runnable body) {
    CodeLabel next = code.createLabel();
    code.xor(LANE, LANE);
    code.label(next);
    body.run();
    code.add(LANE, GROUP);
    code.cmp(LANE, COUNT);
    code.jb(next);
  }

  final void setKeyIndex() {
    code.lea(KEY_INDEX, mem_ptr(COUNT, -GROUP));
    code.cmp(LANE, KEY_INDEX);
    code.cmovb(KEY_INDEX, LANE);
  }

  final AsmMemoryOperand onStack(int array) {
    return mem_ptr(rsp, LANE, Integer.BYTES, array);
  }

  final void broadcast(AsmRegisterYMM vector, int value) {
    code.mov(eax, value);
    broadcast(vector, eax);
  }

  final void broadcast(AsmRegisterYMM vector, AsmRegister32 value) {
    code.vmovd(xmm7, value);
    code.vpbroadcastd(vector, xmm7);
  }
}
