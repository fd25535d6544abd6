import static com.github.icedland.iced.x86.asm.AsmRegisters.eax;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ecx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.mem_ptr;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r12;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r13d;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r8;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r8d;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r9d;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rax;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rbx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rcx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.word_ptr;

import com.github.icedland.iced.x86.asm.AsmRegister32;
import com.github.icedland.iced.x86.asm.CodeAssembler;
import com.github.icedland.iced.x86.asm.CodeLabel;
import dev.trieway.fib.lookup.BatchDescent;
import dev.trieway.fib.trie.TrieWords;
import java.util.stream.IntStream;

/**
 * The descent of IPv4 keys through a root of 16 bits and a leaf. A few keys may have one inner
 * branch between the two. If more have, it returns those as unfinished, and stores no value at all.
 */
final class ShortDescent extends Descent {
  ShortDescent(CodeAssembler code, int scale) {
    super(code, Integer.BYTES, scale);
  }

  @Override
  void writeBody() {
    loadRoot(WORDS, end -> code.movzx(eax, word_ptr(KEYS, KEY_INDEX, keyBytes, end - Short.BYTES)));
    forEveryGroup(() -> {
      setKeyIndex();
      code.vmovdqu(WINDOW, mem_ptr(KEYS, KEY_INDEX, keyBytes));
      code.vpslld(WINDOW, WINDOW, Short.SIZE);
      code.vmovdqa(WORD, onStack(WORDS));
      locateSlot(() -> IntStream.range(0, scale).forEach(_ -> code.vpaddd(WINDOW, WINDOW, WINDOW)));
      code.vpslld(SPARE, WORD, Integer.SIZE - TrieWords.TAG_BITS);
      addFound(SPARE, KEY_INDEX);
    });

    CodeLabel next = code.createLabel();
    CodeLabel done = code.createLabel();
    code.popcnt(rax, FOUND);
    code.cmp(eax, BatchDescent.FEW_UNFINISHED);
    code.ja(done);
    forEveryGroup(this::loadValues);
    code.test(FOUND, FOUND);
    code.jz(done);
    code.mov(rbx, FOUND);
    code.xor(FOUND, FOUND);
    code.label(next);
    code.tzcnt(LANE, rbx);
    passInnerBranch();
    code.blsr(rbx, rbx);
    code.jnz(next);
    code.label(done);
  }

  /**
   * Takes one lane through an inner branch and a leaf, without a conditional jump. If that was not
   * enough, it sets the lane's bit in {@link #FOUND}.
   */
  private void passInnerBranch() {
    AsmRegister32 window = r9d;
    AsmRegister32 word = ecx;
    code.mov(window, mem_ptr(KEYS, LANE, keyBytes));
    code.movzx(eax, word_ptr(KEYS, LANE, keyBytes, Short.BYTES));
    code.mov(word, mem_ptr(r12, rax, Integer.BYTES));
    code.shl(window, Short.SIZE);
    locateOneSlot(word, window, TrieWords.WHOLE);
    code.mov(r8d, word);
    code.not(r8d);
    code.shlx(window, window, r8d);
    code.lea(r8d, mem_ptr(rcx, 1));
    code.and(r8d, word);
    code.mov(word, mem_ptr(ARRAY, rax));

    // As in TrieWords.innerMask, the first word must be inner. The second must lead to no more
    // words.
    code.andn(r8d, word, r8d);
    code.not(r8d);
    code.shl(r8d, Integer.SIZE - TrieWords.TAG_BITS);
    code.shr(r8d, Integer.SIZE - 1);
    code.shlx(r8, r8, LANE);
    code.or(FOUND, r8);
    locateOneSlot(word, window, scale);
    loadValue(mem_ptr(VALUES, LANE, Integer.BYTES));
  }

  /** {@code TrieWords.locateSlot}, into eax. */
  private void locateOneSlot(AsmRegister32 word, AsmRegister32 window, int slotScale) {
    code.mov(r8d, window);
    code.shr(r8d, 1);
    code.shrx(r8d, r8d, word);
    code.mov(eax, word);
    toOffset(eax);
    code.lea(eax, mem_ptr(rax, r8, 1 << slotScale));
    code.cmp(eax, r13d);
    code.cmova(eax, r13d);
  }
}
