package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;

/**
 * The calls into the C library. Everything goes through {@code syscall(2)}, so there are few stubs
 * to build at start-up and few paths for the compiler to warm.
 *
 * <p>A call that captures {@code errno} allocates 40 bytes unless C2 happens to inline all of it,
 * so hot calls do not capture it.
 */
@SuppressWarnings("restricted")
final class Libc {
  private static final int MAX_MESSAGE_BYTES = 1024;

  private static final FunctionDescriptor SYSCALL_TYPE =
      FunctionDescriptor.of(
          JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG);

  private static final MethodHandle SYSCALL =
      link(
          "syscall",
          SYSCALL_TYPE,
          Linker.Option.firstVariadicArg(1),
          Linker.Option.captureCallState("errno"));

  private static final MethodHandle SYSCALL_WITHOUT_ERRNO =
      link("syscall", SYSCALL_TYPE, Linker.Option.firstVariadicArg(1));

  private static final long ERRNO_OFFSET =
      Linker.Option.captureStateLayout().byteOffset(MemoryLayout.PathElement.groupElement("errno"));

  private static final ThreadLocal<MemorySegment> CALL_STATE =
      ThreadLocal.withInitial(() -> Arena.ofAuto().allocate(Linker.Option.captureStateLayout()));

  private Libc() {}

  static long syscall(long number, long a, long b, long c, long d, long e, long f) {
    MemorySegment state = CALL_STATE.get();
    try {
      long result = (long) SYSCALL.invokeExact(state, number, a, b, c, d, e, f);
      return result == -1 ? -state.get(JAVA_INT, ERRNO_OFFSET) : result;
    } catch (RuntimeException | Error unchecked) {
      throw unchecked;
    } catch (Throwable checked) {
      throw new IllegalStateException(checked);
    }
  }

  static long syscallWithoutErrno(long number, long a, long b, long c, long d, long e) {
    try {
      return (long) SYSCALL_WITHOUT_ERRNO.invokeExact(number, a, b, c, d, e, 0L);
    } catch (RuntimeException | Error unchecked) {
      throw unchecked;
    } catch (Throwable checked) {
      throw new IllegalStateException(checked);
    }
  }

  static String strerror(int errno) {
    MethodHandle strerror = link("strerror", FunctionDescriptor.of(ADDRESS, JAVA_INT));
    try {
      MemorySegment text = (MemorySegment) strerror.invokeExact(errno);
      return text.reinterpret(MAX_MESSAGE_BYTES).getString(0);
    } catch (Throwable e) {
      throw new IllegalStateException(e);
    }
  }

  /** A bounds-checked view of memory whose lifetime the caller manages. */
  static MemorySegment view(long address, long bytes) {
    return MemorySegment.ofAddress(address).reinterpret(bytes);
  }

  private static MethodHandle link(String name, FunctionDescriptor type, Linker.Option... options) {
    Linker linker = Linker.nativeLinker();
    return linker.downcallHandle(linker.defaultLookup().findOrThrow(name), type, options);
  }
}
