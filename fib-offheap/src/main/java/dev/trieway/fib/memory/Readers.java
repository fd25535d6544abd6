package dev.trieway.fib.memory;

import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/**
 * Publishes the current {@link Trie} to readers. A reader takes no lock and does not register, so
 * it may read nodes that have been reused or freed. Its loads stay within the array and its loops
 * are bounded. Afterwards it calls {@link #isIntact} to learn whether its result is valid.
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

  /** Whether no memory has been reused since this trie was fetched. */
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
