package dev.trieway.fib.lookup;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.trieway.fib.memory.NativeMemory;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** The machine code in the jar. The build writes it, from the sources in src/assembler. */
public enum Routine {
  /** Returns how many bytes a vector may have: 0, or 32 with AVX2, or 64 with AVX-512. */
  VECTOR_BYTES,
  /** Makes so many multiplications, one after another. Each takes three cycles. */
  MULTIPLY,
  /** Makes so many gathers. */
  AVX2_GATHER,
  AVX2_IPV4,
  AVX2_IPV6,
  AVX512_GATHER,
  AVX512_IPV4,
  AVX512_IPV6;

  /** Linked on first use. All routines take a descent's arguments. */
  private static final class Call {
    static final MethodHandle HANDLE =
        NativeMemory.linkCode(
            FunctionDescriptor.of(
                JAVA_LONG, JAVA_LONG, ADDRESS, ADDRESS, JAVA_LONG, JAVA_LONG, JAVA_LONG));
  }

  @SuppressWarnings("ImmutableEnumChecker") // Set once.
  private @Nullable MemorySegment mapped;

  public String fileName() {
    return name().toLowerCase(Locale.ROOT) + ".bin";
  }

  synchronized MemorySegment code() throws IOException {
    if (mapped == null) {
      try (InputStream bytes = Routine.class.getResourceAsStream(fileName())) {
        if (bytes == null) {
          throw new FileNotFoundException(fileName());
        }
        mapped = NativeMemory.mapCode(bytes.readAllBytes());
      }
    }
    return mapped;
  }

  /** For those that take one number. */
  long call(long argument) throws IOException {
    return call(code(), argument, MemorySegment.NULL, MemorySegment.NULL, 0, 0, 0);
  }

  static long call(
      MemorySegment code,
      long trie,
      MemorySegment keys,
      MemorySegment values,
      long from,
      long to,
      long countAndRoot) {
    try {
      return (long) Call.HANDLE.invokeExact(code, trie, keys, values, from, to, countAndRoot);
    } catch (Error e) {
      throw e;
    } catch (Throwable e) {
      throw new IllegalStateException(e);
    }
  }
}
