package dev.trieway.fib.shared;

import static java.lang.invoke.MethodType.methodType;

import dev.trieway.fib.Family;
import dev.trieway.fib.Fib;
import dev.trieway.fib.FibOptions;
import dev.trieway.fib.memory.TrieMemory;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;

/**
 * Tables whose trie lies in the caller's memory. Each method stands for a package-private one of
 * {@link Fib}, which keeps it out of the exported API, and is for the table's writer.
 */
public final class SharedTries {
  private static final MethodHandle CREATE =
      find("createOn", methodType(Fib.class, Family.class, FibOptions.class, TrieMemory.class));
  private static final MethodHandle RECLAIM = find("reclaim", methodType(boolean.class, Fib.class));
  private static final MethodHandle POISON =
      find("poisonFreedMemory", methodType(void.class, Fib.class));

  private SharedTries() {}

  /** An empty table. Its first array has been published when this returns. */
  public static Fib create(Family family, FibOptions options, TrieMemory memory) {
    try {
      return (Fib) CREATE.invokeExact(family, options, memory);
    } catch (Throwable e) {
      throw unchecked(e);
    }
  }

  /** Takes back what no reader can still be in, and returns whether anything still waits. */
  public static boolean reclaim(Fib fib) {
    try {
      return (boolean) RECLAIM.invokeExact(fib);
    } catch (Throwable e) {
      throw unchecked(e);
    }
  }

  /** For tests: from now on the table frees as early as is safe, and overwrites what it frees. */
  public static void poisonFreedMemory(Fib fib) {
    try {
      POISON.invokeExact(fib);
    } catch (Throwable e) {
      throw unchecked(e);
    }
  }

  private static MethodHandle find(String name, MethodType type) {
    try {
      return MethodHandles.privateLookupIn(Fib.class, MethodHandles.lookup())
          .findStatic(Fib.class, name, type);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("Fib has no " + name, e);
    }
  }

  private static RuntimeException unchecked(Throwable thrown) {
    if (thrown instanceof Error error) {
      throw error;
    }
    return thrown instanceof RuntimeException e ? e : new IllegalStateException(thrown);
  }
}
