package dev.trieway.fib.memory;

import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/**
 * Where the readers and the writer meet. A reader takes no lock and tells nobody that it reads, so
 * it may meet nodes that have been used again, or freed. Its loads stay within the array, it ends
 * whatever they give, and afterwards it asks whether its {@link Trie} is still the current one.
 */
public final class Readers {
  private volatile @Nullable Trie current;

  public Trie trie() {
    Trie trie = current;
    if (trie == null) {
      throw new IllegalStateException("the table is closed");
    }
    return trie;
  }

  /** Whether all that was read through this trie was intact. */
  @SuppressWarnings("ReferenceEquality")
  public boolean isIntact(Trie trie) {
    VarHandle.loadLoadFence(); // The lookup's loads come before this one.
    return current == trie;
  }

  /** Only the writer calls this. Null closes the table. */
  void publish(@Nullable Trie trie) {
    current = trie;
    VarHandle.storeStoreFence(); // It comes before the stores that overwrite old nodes.
  }
}
