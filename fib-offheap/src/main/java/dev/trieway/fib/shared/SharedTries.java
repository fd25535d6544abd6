package dev.trieway.fib.shared;

import dev.trieway.fib.Address;
import dev.trieway.fib.Fib;
import dev.trieway.fib.lookup.SingleLookup;
import dev.trieway.fib.memory.TrieMemory;
import dev.trieway.fib.rib.RawPrefix;
import dev.trieway.fib.trie.TrieTable;
import dev.trieway.fib.trie.Verifier;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.List;

/** Puts a table's trie in the caller's memory. Every method is for the table's writer. */
public final class SharedTries {
  /** Reaches the package-private field, since an accessor on {@link Fib} would be exported API. */
  private static final VarHandle TABLE;

  static {
    try {
      TABLE =
          MethodHandles.privateLookupIn(Fib.class, MethodHandles.lookup())
              .findVarHandle(Fib.class, "table", TrieTable.class);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("Fib has no table", e);
    }
  }

  private SharedTries() {}

  /**
   * Copies the trie into the memory, publishes it there, and uses that memory from then on. If the
   * memory throws, the table stays as it was. Its readers must have left before the table closes.
   *
   * @throws IllegalStateException if the trie has been moved to other memory before
   */
  public static void moveTo(Fib fib, TrieMemory memory) {
    tableOf(fib).store.moveTo(memory);
  }

  /** Frees the memory that no reader can still be in, and returns whether any still waits. */
  public static boolean reclaim(Fib fib) {
    return tableOf(fib).store.reclaimAll();
  }

  /** Runs {@link Fib#verify} on one range of addresses, so that a caller can work in slices. */
  public static List<String> verify(Fib fib, Address first, Address last) {
    TrieTable table = tableOf(fib);
    table.flush();
    return new Verifier(
            table,
            span -> new Address(fib.family(), span.high(), span.low()).toString(),
            key -> SingleLookup.find(table.store.readers, key.high(), key.low()))
        .faultsBetween(
            new RawPrefix(first.high(), first.low(), 0), new RawPrefix(last.high(), last.low(), 0));
  }

  /** For tests: from now on the table frees as early as is safe, and overwrites what it frees. */
  public static void poisonFreedMemory(Fib fib) {
    tableOf(fib).store.poisonFreedMemory();
  }

  private static TrieTable tableOf(Fib fib) {
    TrieTable table = (TrieTable) TABLE.get(fib);
    table.tree.checkOpen();
    return table;
  }
}
