package dev.trieway.forwarder.kernel;

import dev.trieway.fib.Family;
import dev.trieway.fib.memory.NodePool;
import dev.trieway.fib.trie.TrieWords;
import dev.trieway.forwarder.bpf.Code;
import dev.trieway.forwarder.bpf.Label;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.table.MemoryArea;
import org.jspecify.annotations.Nullable;

/**
 * Emits the lookup in one trie, whose layout is in {@link TrieWords}.
 *
 * @param broken where to jump if the trie points outside its array, which a valid one never does
 */
public record TrieDescent(Code code, MemoryArea trie, Family family, Label broken) {
  /**
   * Sets {@code word} to the address's value, or to -1. During the descent it holds the current
   * trie word.
   */
  public void find(Variable word, Value high, Value low) {
    word.set(array().u32(NodePool.ROOT));
    code.scope(() -> {
      // The key's remaining bits
      Variable window = code.let(high);
      Variable lowBits = family == Family.IPV6 ? code.let(low) : null;
      code.repeat(
          TrieWords.maxSteps(family.bits()) + 1,
          broken,
          steps -> {
            code.jumpIf(word.lacks(TrieWords.INNER), steps.done());
            Variable unused = code.variable(); // 64 minus the bits that the node consumes
            Label skip = new Label();
            code.scope(() -> inner(word, window, unused, skip));
            code.on(skip, () -> skip(word, window, unused, steps.done()));
            advance(window, lowBits, unused);
          });
      code.when(
          word.and(TrieWords.TAG_MASK).is(TrieWords.RESULT_TAG),
          () -> word.set(word.shiftRight(TrieWords.TAG_BITS)),
          () -> leaf(word, window));
    });
    word.set(word.minus(1));
  }

  private void inner(Variable word, Variable window, Variable unused, Label isSkip) {
    unused.set(word.plus(1).and(TrieWords.TAG_MASK));
    code.jumpIf(unused.is(0), isSkip);
    Variable slot = code.let(window.shiftRight(unused).times(Integer.BYTES));
    word.set(node(word).plus(slot));
    code.jumpIf(word.above(trie.bytes() - Integer.BYTES), broken);
    word.set(array().plus(word).u32(0));
  }

  /** Sets {@code word} to the leaf's result, which is the value plus 1. */
  private void leaf(Variable word, Variable window) {
    window.set(window.shiftRight(Integer.SIZE + 1).shiftRight(word));
    code.when(
        array().u8(NodePool.SCALE).is(0),
        () -> {
          word.set(node(word).plus(window));
          code.jumpIf(word.above(trie.bytes() - Byte.BYTES), broken);
          word.set(array().plus(word).u8(0));
        },
        () -> {
          word.set(node(word).plus(window).plus(window));
          code.jumpIf(word.above(trie.bytes() - Short.BYTES), broken);
          word.set(array().plus(word).u16(0));
        });
  }

  private void skip(Variable word, Variable window, Variable unused, Label mismatch) {
    word.set(node(word));
    code.jumpIf(word.above(trie.bytes() - TrieWords.SKIP_TAIL - Integer.BYTES), broken);
    Pointer skip = code.let(array().plus(word));
    unused.set(skip.u32(TrieWords.SKIP_TAIL));
    word.set(unused.and(~TrieWords.TAG_MASK).plus(TrieWords.RESULT_TAG));
    code.jumpIf(skip.u64(0).xor(window).shiftRight(unused).isNot(0), mismatch);
    word.set(skip.u32(TrieWords.SKIP_MATCH));
  }

  /** The shifts are in two parts, since a skip may take all 64 bits. */
  private void advance(Variable window, @Nullable Variable lowBits, Variable unused) {
    Variable allButOne = code.let(unused.xor(Long.SIZE - 1));
    window.set(window.shiftLeft(1).shiftLeft(allButOne));
    if (lowBits != null) {
      window.set(window.or(lowBits.shiftRight(unused)));
      lowBits.set(lowBits.shiftLeft(1).shiftLeft(allButOne));
    }
  }

  private Pointer array() {
    return code.valueOf(trie.map());
  }

  private static Value node(Value word) {
    return word.shiftRight(TrieWords.TAG_BITS).shiftLeft(TrieWords.UNIT_SHIFT);
  }
}
