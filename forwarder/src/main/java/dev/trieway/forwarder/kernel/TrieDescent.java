package dev.trieway.forwarder.kernel;

import dev.trieway.fib.Family;
import dev.trieway.fib.trie.Words;
import dev.trieway.forwarder.bpf.Code;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.table.Area;
import org.jspecify.annotations.Nullable;

/**
 * The way down one trie, as {@link Words} lays it out.
 *
 * @param broken where to go if the trie points outside its array, which a sound one never does
 */
public record TrieDescent(Code code, Area trie, Family family, Label broken) {
  /** Sets a variable to an address's value, or to -1. Until the end it holds the word at hand. */
  public void find(Variable word, Value high, Value low) {
    word.set(array().u32(Words.ROOT));
    code.scope(() -> {
      // The key's bits that are left
      Variable window = code.let(high);
      Variable behind = family == Family.IPV6 ? code.let(low) : null;
      code.repeat(
          Words.maxSteps(family.bits()) + 1,
          broken,
          steps -> {
            code.jumpIf(word.below(1 << Words.RESULT_BITS), steps.done());
            Variable unused = code.variable(); // 64 less the bits that the node takes
            Label skip = new Label();
            code.scope(() -> branch(word, window, unused, skip));
            code.on(skip, () -> skip(word, window, unused, steps.done()));
            advance(window, behind, unused);
          });
    });
    word.set(word.minus(1));
  }

  private void branch(Variable word, Variable window, Variable unused, Label isSkip) {
    Variable scale = code.let(word.shiftRight(Words.SCALE_SHIFT));
    code.jumpIf(scale.is(Words.SKIP), isSkip);
    unused.set(word.shiftRight(Words.BITS_SHIFT).and(Words.BITS_MASK).negated());
    Variable slot = code.let(window.shiftRight(unused).shiftLeft(scale).plus(node(word)));
    // One aligned load serves slots of every width, without a branch to mispredict.
    word.set(slot.and(-Integer.BYTES));
    code.jumpIf(word.above(trie.bytes() - Integer.BYTES), broken);
    word.set(array().plus(word).u32(0));
    word.set(word.shiftRight(slot.and(Integer.BYTES - 1).times(Byte.SIZE)));
    scale.set(Value.of(-Byte.SIZE).shiftLeft(scale));
    word.set(word.shiftLeft(scale).shiftRight(scale));
  }

  private void skip(Variable word, Variable window, Variable unused, Label mismatch) {
    word.set(node(word));
    code.jumpIf(word.above(trie.bytes() - Words.SKIP_TAIL - Integer.BYTES), broken);
    Pointer skip = code.let(array().plus(word));
    unused.set(skip.u32(Words.SKIP_TAIL));
    word.set(unused.shiftRight(6));
    code.jumpIf(skip.u64(0).xor(window).shiftRight(unused).isNot(0), mismatch);
    word.set(skip.u32(Words.SKIP_MATCH));
  }

  /** The shifts are in two parts, since a skip may take all 64 bits. */
  private void advance(Variable window, @Nullable Variable behind, Variable unused) {
    Variable allButOne = code.let(unused.xor(Long.SIZE - 1));
    window.set(window.shiftLeft(1).shiftLeft(allButOne));
    if (behind != null) {
      window.set(window.or(behind.shiftRight(unused)));
      behind.set(behind.shiftLeft(1).shiftLeft(allButOne));
    }
  }

  private Pointer array() {
    return code.valueOf(trie.map());
  }

  private static Value node(Value word) {
    return word.and(Words.OFFSET_MASK).shiftLeft(Words.OFFSET_SHIFT);
  }
}
