package dev.trieway.fib.lookup;

import dev.trieway.fib.memory.NativeMemory;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Locale;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The ways in which a batch can go down the trie, the fastest first. */
public enum KernelKind {
  AVX512,
  AVX2,
  JAVA;

  /** Names the kind to use. Any other text, or a kind that cannot run, means {@link #JAVA}. */
  private static final String PROPERTY = "dev.trieway.fib.kernel";

  /** With slower gathers, as under the microcode for Downfall, a step is quicker in Java. */
  private static final int MOST_CYCLES_PER_LANE = 4;

  private static final int CYCLES_PER_MULTIPLY = 3;
  private static final int TIMED_GATHERS = 2_000;
  private static final int TIMED_ROUNDS = 7;

  private static final class Chosen {
    static final KernelKind KIND = choose(System.getProperty(PROPERTY));
  }

  /** The kind that readers use. It is decided once. */
  public static KernelKind chosen() {
    return Chosen.KIND;
  }

  private static KernelKind choose(@Nullable String wanted) {
    return Stream.of(AVX512, AVX2)
        .filter(kind ->
            wanted == null ? kind.passes(true) : wanted.equals(kind.toString()) && kind.canRun())
        .findFirst()
        .orElse(JAVA);
  }

  public boolean canRun() {
    return this == JAVA || passes(false);
  }

  private boolean passes(boolean mustBeFaster) {
    try {
      if (!NativeMemory.CAN_MAP
          || !"amd64".equals(System.getProperty("os.arch"))
          || Routine.VECTOR_BYTES.call(0) < (long) lanes() * Integer.BYTES) {
        return false;
      }
      create();
      return !mustBeFaster || gathersAreFast();
    } catch (IOException | RuntimeException | LinkageError _) {
      return false; // Such as where the system forbids new executable memory.
    }
  }

  /** Races gathers against a known number of cycles, since the Java passes are not yet compiled. */
  private boolean gathersAreFast() throws IOException {
    Routine gather = this == AVX2 ? Routine.AVX2_GATHER : Routine.AVX512_GATHER;
    int multiplies = TIMED_GATHERS * lanes() * MOST_CYCLES_PER_LANE / CYCLES_PER_MULTIPLY;
    long gathersNs = Long.MAX_VALUE;
    long limitNs = Long.MAX_VALUE;
    for (int round = 0; round < TIMED_ROUNDS; round++) {
      gathersNs = Math.min(gathersNs, timeNs(gather, TIMED_GATHERS));
      limitNs = Math.min(limitNs, timeNs(Routine.MULTIPLY, multiplies));
    }
    return gathersNs < limitNs;
  }

  private static long timeNs(Routine routine, int times) throws IOException {
    long startNs = System.nanoTime();
    routine.call(times);
    return System.nanoTime() - startNs;
  }

  private int lanes() {
    return this == AVX2 ? 8 : 16;
  }

  Kernel create() {
    try {
      return switch (this) {
        case AVX512 -> new VectorKernel(Routine.AVX512_IPV4.code(), Routine.AVX512_IPV6.code(), 1);
        case AVX2 -> new VectorKernel(Routine.AVX2_IPV4.code(), Routine.AVX2_IPV6.code(), lanes());
        case JAVA -> new JavaPasses();
      };
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
