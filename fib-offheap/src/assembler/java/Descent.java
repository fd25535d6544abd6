import static com.github.icedland.iced.x86.asm.AsmRegisters.eax;
import static com.github.icedland.iced.x86.asm.AsmRegisters.ecx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.mem_ptr;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r10;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r8;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r9;
import static com.github.icedland.iced.x86.asm.AsmRegisters.r9d;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rax;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rcx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rdi;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rdx;
import static com.github.icedland.iced.x86.asm.AsmRegisters.rsi;

import com.github.icedland.iced.x86.asm.AsmMemoryOperand;
import com.github.icedland.iced.x86.asm.CodeAssembler;
import com.github.icedland.iced.x86.asm.CodeLabel;
import dev.trieway.fib.trie.Words;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;

/**
 * What the vector descents have in common. Each does what {@code JavaPasses} does, for up to 64
 * keys. In IPv6 a window is two ints, and ends in the same marker bit.
 *
 * <pre>
 * rdi  the trie's array     rcx  the index of keys to prefetch * 2^32 + that of the first key
 * rsi  the keys             r8   the index of the first value
 * rdx  the values           r9   the count * 2^32 + the root's word
 * rax  returns the lanes that are late
 * </pre>
 *
 * A key only picks slots within nodes, and the values are never read. So nothing that another
 * thread stores in the caller's arrays can lead a descent elsewhere.
 */
abstract class Descent {
  static final int LINE_BYTES = 64;

  final CodeAssembler code;
  final boolean ipv6;
  final int keyBytes;
  private final Map<List<Integer>, CodeLabel> constants = new LinkedHashMap<>();

  Descent(CodeAssembler code, boolean ipv6) {
    this.code = code;
    this.ipv6 = ipv6;
    keyBytes = ipv6 ? Long.BYTES : Integer.BYTES;
  }

  /** The padding comes between the code and the constants, which must start on a cache line. */
  final void write(int padding) {
    code.mov(eax, ecx);
    code.shr(rcx, Integer.SIZE);
    code.lea(rcx, mem_ptr(rsi, rcx, keyBytes));
    code.lea(rsi, mem_ptr(rsi, rax, keyBytes));
    code.lea(rdx, mem_ptr(rdx, r8, Integer.BYTES));
    code.mov(eax, r9d);
    code.and(eax, Words.OFFSET_MASK);
    code.shl(eax, Words.OFFSET_SHIFT);
    code.lea(r10, mem_ptr(rdi, rax));
    code.mov(eax, r9d);
    code.shr(eax, Words.BITS_SHIFT);
    code.and(eax, Words.BITS_MASK);
    code.shr(r9, Integer.SIZE);
    writeBody();
    IntStream.range(0, padding).forEach(_ -> code.int3());
    constants.forEach((ints, label) -> {
      code.label(label);
      ints.forEach(code::dd);
    });
  }

  /**
   * By now rsi, rdx and rcx point at their first elements. The root's slots are at r10, its bits in
   * eax, and the count in r9.
   */
  abstract void writeBody();

  /** A whole vector: the assembler drops the broadcast from an operand that has a label. */
  final AsmMemoryOperand each(int value) {
    return table(_ -> value);
  }

  /** The bits of a slot, by scale. */
  final AsmMemoryOperand slotMasks() {
    return table(scale -> scale < Words.WHOLE ? (1 << (Byte.SIZE << scale)) - 1 : -1);
  }

  final AsmMemoryOperand table(IntUnaryOperator byLane) {
    List<Integer> ints =
        IntStream.range(0, LINE_BYTES / Integer.BYTES).map(byLane).boxed().toList();
    return mem_ptr(constants.computeIfAbsent(ints, _ -> code.createLabel()));
  }
}
