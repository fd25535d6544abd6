package dev.trieway.fib.memory;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/**
 * Where a trie gets its array, and how it learns that readers outside the library have moved on.
 * Only the table's writer calls these methods.
 */
public interface TrieMemory {
  /**
   * Zeroed memory, aligned to 64, that is freed when the arena closes. The trie uses all of it.
   *
   * @param bytes the least size, which is below 2^29
   * @throws OutOfMemoryError if there is none
   */
  MemorySegment allocate(int bytes, Arena lifetime);

  /** Switches readers to an array from {@link #allocate} that holds a whole trie. May be slow. */
  void publish(MemorySegment array);

  /** A ticket for {@link #hasPassed}. Must be cheap. */
  long startGracePeriod();

  /** Whether every outside reader that began before the ticket has finished. Never blocks. */
  boolean hasPassed(long ticket);
}
