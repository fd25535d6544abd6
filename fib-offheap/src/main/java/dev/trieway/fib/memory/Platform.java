package dev.trieway.fib.memory;

import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * What a JVM offers beyond Java 17: memory that is freed at once, huge pages, and machine code. The
 * jar has an implementation for Java 22 and later, and this class serves the others.
 */
public class Platform {
  private static final Platform CURRENT = load();

  /** Calls machine code by the System V convention, for one thread at a time. */
  public interface Caller {
    /** The keys are an {@code int[]} or a {@code long[]}. The code gets both arrays' addresses. */
    long call(
        long code, long first, Object keys, int[] values, long fourth, long fifth, long sixth);
  }

  Platform() {}

  public static Platform current() {
    return CURRENT;
  }

  /** {@return a block of at least this many bytes} */
  public Block allocate(int size) {
    return Block.collected(size);
  }

  /** {@return where a direct buffer starts, or 0 if machine code cannot run} */
  public long addressOf(ByteBuffer bytes) {
    return 0;
  }

  /** Maps x86-64 code for the life of the process, and returns its address. */
  public long mapCode(byte[] code) throws IOException {
    throw new IOException("machine code needs Java 22, native access and Linux on x86-64");
  }

  /** Only for a platform that has mapped code. */
  public Caller newCaller() {
    throw new UnsupportedOperationException();
  }

  private static Platform load() {
    try {
      return Class.forName(Platform.class.getPackageName() + ".ForeignPlatform")
          .asSubclass(Platform.class)
          .getDeclaredConstructor()
          .newInstance();
    } catch (ReflectiveOperationException | LinkageError olderJava) {
      return new Platform();
    }
  }
}
