package dev.trieway.fib.memory;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_INT_UNALIGNED;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;
import java.nio.ByteOrder;
import java.util.Set;

/**
 * What the library gains where the JVM was started with native access for it: loads without bounds
 * checks, huge pages, and machine code. Without that flag nothing restricted is called, so nothing
 * is printed.
 */
@SuppressWarnings("restricted")
public final class NativeMemory {
  static final boolean ALLOWED =
      NativeMemory.class.getModule().isNativeAccessEnabled()
          && ByteOrder.nativeOrder() == ByteOrder.LITTLE_ENDIAN;

  /** The constants in {@link Mappings} are Linux's on these processors. */
  public static final boolean CAN_MAP =
      ALLOWED
          && "Linux".equals(System.getProperty("os.name"))
          && Set.of("amd64", "aarch64").contains(System.getProperty("os.arch"));

  static final int HUGE_PAGE_BYTES = 2 << 20;

  private static final MemorySegment EVERYTHING =
      ALLOWED ? MemorySegment.NULL.reinterpret(Long.MAX_VALUE) : MemorySegment.NULL;

  private NativeMemory() {}

  /** The mask changes no real address. It lets the JIT prove the segment's range check away. */
  static int getInt(long base, int index, int offset) {
    return EVERYTHING.get(
        JAVA_INT_UNALIGNED,
        (base & -1L >>> 2)
            + Integer.toUnsignedLong(index) * Integer.BYTES
            + Integer.toUnsignedLong(offset));
  }

  /** Zeroed memory that starts on a huge page and lives until the arena closes. */
  static MemorySegment mapHugePages(int bytes, Arena arena) {
    long padded = (long) bytes + HUGE_PAGE_BYTES;
    long start = Mappings.call(Mappings.MMAP, 0, padded, Mappings.READ_WRITE);
    if (start == -1) {
      throw new OutOfMemoryError("cannot map " + bytes + " bytes");
    }
    long aligned = (start + HUGE_PAGE_BYTES - 1) & -HUGE_PAGE_BYTES;
    // Only advice: a kernel that refuses it gives ordinary pages.
    Mappings.call(Mappings.MADVISE, aligned, bytes, Mappings.MADV_HUGEPAGE);
    return MemorySegment.ofAddress(aligned)
        .reinterpret(bytes, arena, _ -> Mappings.call(Mappings.MUNMAP, start, padded, 0));
  }

  /** Maps machine code for the life of the process. It is never writable and executable at once. */
  public static MemorySegment mapCode(byte[] code) throws IOException {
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
    return mapped;
  }

  /** Calls the code that is its first argument, which may be given arrays on the heap. */
  public static MethodHandle linkCode(FunctionDescriptor signature) {
    return Linker.nativeLinker().downcallHandle(signature, Linker.Option.critical(true));
  }

  /** Linked on first use. All take mmap's arguments; the ABI ignores those past the last. */
  private static final class Mappings {
    static final int READ_WRITE = 0x3;
    static final int READ_EXECUTE = 0x5;
    static final int PRIVATE_ANONYMOUS = 0x22;
    static final int MADV_HUGEPAGE = 14;
    static final MethodHandle MMAP = link("mmap");
    static final MethodHandle MADVISE = link("madvise");
    static final MethodHandle MPROTECT = link("mprotect");
    static final MethodHandle MUNMAP = link("munmap");

    private static MethodHandle link(String name) {
      Linker linker = Linker.nativeLinker();
      return linker.downcallHandle(
          linker.defaultLookup().findOrThrow(name),
          FunctionDescriptor.of(
              JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_INT, JAVA_INT, JAVA_INT, JAVA_LONG));
    }

    static long call(MethodHandle function, long address, long bytes, int argument) {
      try {
        return (long) function.invokeExact(address, bytes, argument, PRIVATE_ANONYMOUS, -1, 0L);
      } catch (Throwable e) {
        throw new IllegalStateException(e);
      }
    }
  }
}
