package dev.trieway.fib.memory;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;
import java.lang.ref.Cleaner;
import java.lang.ref.Reference;
import java.nio.ByteBuffer;
import java.util.Set;

/**
 * The platform of Java 22 and later. Unless the JVM was started with native access for the library,
 * nothing restricted is called, so nothing is printed.
 */
@SuppressWarnings("restricted")
final class ForeignPlatform extends Platform {
  private static final String PROCESSOR = System.getProperty("os.arch");

  /** The constants in {@link Mappings} are Linux's on these processors. */
  private static final boolean CAN_MAP =
      ForeignPlatform.class.getModule().isNativeAccessEnabled()
          && "Linux".equals(System.getProperty("os.name"))
          && Set.of("amd64", "aarch64").contains(PROCESSOR);

  private static final boolean CAN_RUN_CODE = CAN_MAP && "amd64".equals(PROCESSOR);

  /** Freeing a smaller block at once would cost more than it gives back. */
  private static final int SMALL_BYTES = 64 << 10;

  private static final int HUGE_PAGE_BYTES = 2 << 20;

  @Override
  public Block allocate(int size) {
    return size <= SMALL_BYTES ? Block.collected(size) : CAN_MAP ? mapped(size) : inArena(size);
  }

  @SuppressWarnings("MustBeClosedChecker") // The block or the cleaner closes it.
  private static Block inArena(int size) {
    Arena arena = Arena.ofShared();
    ByteBuffer bytes = arena.allocate(size, Block.CACHE_LINE_BYTES).asByteBuffer();
    return new Block(bytes, Arenas.CLEANER.register(bytes, arena::close)::clean);
  }

  /** Closing gives the pages back, and the collector unmaps the addresses. */
  private static Block mapped(int size) {
    int alignment = size > HUGE_PAGE_BYTES / 2 ? HUGE_PAGE_BYTES : 1;
    long bytes = Math.ceilDiv(size, alignment) * (long) alignment;
    long padded = bytes + alignment;
    long start = Mappings.call(Mappings.MMAP, 0, padded, Mappings.READ_WRITE);
    if (start == -1) {
      throw new OutOfMemoryError("cannot map " + size + " bytes");
    }
    MemorySegment segment =
        MemorySegment.ofAddress((start + alignment - 1) & -alignment)
            .reinterpret(
                bytes, Arena.ofAuto(), _ -> Mappings.call(Mappings.MUNMAP, start, padded, 0));
    // Only advice: a kernel that refuses it gives ordinary pages.
    Mappings.call(Mappings.MADVISE, segment.address(), bytes, Mappings.MADV_HUGEPAGE);
    return new Block(
        segment.asByteBuffer(),
        () -> {
          try {
            Mappings.call(Mappings.MADVISE, segment.address(), bytes, Mappings.MADV_DONTNEED);
          } finally {
            Reference.reachabilityFence(segment);
          }
        });
  }

  @Override
  public long addressOf(ByteBuffer bytes) {
    return CAN_RUN_CODE ? MemorySegment.ofBuffer(bytes).address() : 0;
  }

  /** The code is never writable and executable at once. */
  @Override
  public long mapCode(byte[] code) throws IOException {
    if (!CAN_RUN_CODE) {
      return super.mapCode(code);
    }
    long start = Mappings.call(Mappings.MMAP, 0, code.length, Mappings.READ_WRITE);
    if (start == -1) {
      throw new IOException("cannot map " + code.length + " bytes");
    }
    MemorySegment mapped = MemorySegment.ofAddress(start).reinterpret(code.length);
    mapped.copyFrom(MemorySegment.ofArray(code));
    if ((int) Mappings.call(Mappings.MPROTECT, start, code.length, Mappings.READ_EXECUTE) != 0) {
      Mappings.call(Mappings.MUNMAP, start, code.length, 0);
      throw new IOException("cannot make memory executable");
    }
    return start;
  }

  @Override
  public Caller newCaller() {
    return new Downcall();
  }

  /** Its thread starts on first use. */
  private static final class Arenas {
    static final Cleaner CLEANER = Cleaner.create();
  }

  /** Linked on first use. All take mmap's arguments; the ABI ignores those past the last. */
  private static final class Mappings {
    static final int READ_WRITE = 0x3;
    static final int READ_EXECUTE = 0x5;
    static final int PRIVATE_ANONYMOUS = 0x22;
    static final int MADV_DONTNEED = 4;
    static final int MADV_HUGEPAGE = 14;
    static final MemorySegment MMAP = find("mmap");
    static final MemorySegment MADVISE = find("madvise");
    static final MemorySegment MPROTECT = find("mprotect");
    static final MemorySegment MUNMAP = find("munmap");

    private static final MethodHandle CALL =
        Linker.nativeLinker()
            .downcallHandle(
                FunctionDescriptor.of(
                    JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_INT, JAVA_INT, JAVA_INT, JAVA_LONG));

    private static MemorySegment find(String name) {
      return Linker.nativeLinker().defaultLookup().find(name).orElseThrow();
    }

    static long call(MemorySegment function, long address, long bytes, int argument) {
      try {
        return (long)
            CALL.invokeExact(function, address, bytes, argument, PRIVATE_ANONYMOUS, -1, 0L);
      } catch (Throwable e) {
        throw new IllegalStateException(e);
      }
    }
  }
}
