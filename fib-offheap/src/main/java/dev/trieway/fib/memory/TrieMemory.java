package dev.trieway.fib.memory;

/**
 * Where a trie gets its array, and how it learns that readers outside the library have moved on.
 * Only the table's writer calls these methods. The defaults suit memory that has no such readers.
 */
public interface TrieMemory {
  /** The memory of a trie that is not shared. */
  TrieMemory OWN = Block::allocate;

  /**
   * A block of at least this size. The trie uses all of it.
   *
   * @throws OutOfMemoryError if there is none
   */
  Block allocate(int bytes);

  /** The largest array that {@link #allocate} gives. */
  default int maxBytes() {
    return (1 << 30) - (2 << 20);
  }

  /** Switches readers to a block from {@link #allocate} that holds a whole trie. May be slow. */
  default void publish(Block array) {}

  /** A ticket for {@link #hasPassed}. Must be cheap. */
  default long startGracePeriod() {
    return 0;
  }

  /** Whether every outside reader that began before the ticket has finished. Never blocks. */
  default boolean hasPassed(long ticket) {
    return true;
  }
}
