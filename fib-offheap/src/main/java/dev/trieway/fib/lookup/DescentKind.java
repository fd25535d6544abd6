package dev.trieway.fib.lookup;

import dev.trieway.fib.memory.Platform;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Locale;

/** The implementations of {@link BatchDescent}, the fastest first. */
public enum DescentKind {
  AVX2,
  JAVA;

  /** With the value {@code java}, no machine code is mapped. */
  private static final String PROPERTY = "dev.trieway.fib.kernel";

  private static final class Chosen {
    static final DescentKind KIND =
        !JAVA.toString().equals(System.getProperty(PROPERTY)) && AVX2.canRun() ? AVX2 : JAVA;
  }

  /** The kind that readers use. It is decided once. */
  public static DescentKind chosen() {
    return Chosen.KIND;
  }

  public boolean canRun() {
    try {
      create();
      return this == JAVA
          || Platform.current()
                  .newCaller()
                  .call(MachineCode.HAS_AVX2.code()[0], 0, new int[0], new int[0], 0, 0, 0)
              != 0;
    } catch (IOException | RuntimeException | LinkageError refused) {
      return false; // Such as where the system forbids new executable memory.
    }
  }

  BatchDescent create() {
    try {
      return this == JAVA ? new JavaDescent() : new NativeDescent();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
