package dev.trieway.fib.memory;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;
import org.jspecify.annotations.Nullable;

/**
 * Calls machine code on the caller's own arrays. The JVM cannot reach a safepoint meanwhile, so the
 * code must be brief.
 */
@SuppressWarnings({"restricted", "ReferenceEquality"})
final class Downcall implements Platform.Caller {
  private static final MethodHandle CALL =
      Linker.nativeLinker()
          .downcallHandle(
              FunctionDescriptor.of(
                  JAVA_LONG, JAVA_LONG, ADDRESS, ADDRESS, JAVA_LONG, JAVA_LONG, JAVA_LONG),
              Linker.Option.critical(true));

  private static final int CALLS_PER_KEEP = 1 << 16;

  // Wrapping an array allocates until the JIT has optimised the caller. Most callers come with the
  // same two arrays each time, so those are kept wrapped.
  private @Nullable Object keptKeys;
  private int @Nullable [] keptValues;
  private MemorySegment keySegment = MemorySegment.NULL;
  private MemorySegment valueSegment = MemorySegment.NULL;
  private int otherCalls;

  @Override
  public long call(
      long code, long first, Object keys, int[] values, long fourth, long fifth, long sixth) {
    if (keys != keptKeys || values != keptValues) {
      if (otherCalls++ % CALLS_PER_KEEP != 0) {
        MemorySegment wrapped = MemorySegment.ofArray(values);
        // Two calls, since escape analysis cannot remove a segment that may be of either class.
        return keys instanceof int[] ints
            ? invoke(code, first, MemorySegment.ofArray(ints), wrapped, fourth, fifth, sixth)
            : invoke(
                code, first, MemorySegment.ofArray((long[]) keys), wrapped, fourth, fifth, sixth);
      }
      keySegment =
          keys instanceof int[] ints
              ? MemorySegment.ofArray(ints)
              : MemorySegment.ofArray((long[]) keys);
      valueSegment = MemorySegment.ofArray(values);
      keptKeys = keys;
      keptValues = values;
    }
    return invoke(code, first, keySegment, valueSegment, fourth, fifth, sixth);
  }

  private static long invoke(
      long code,
      long first,
      MemorySegment keys,
      MemorySegment values,
      long fourth,
      long fifth,
      long sixth) {
    try {
      return (long)
          CALL.invokeExact(
              MemorySegment.ofAddress(code), first, keys, values, fourth, fifth, sixth);
    } catch (Error e) {
      throw e;
    } catch (Throwable e) {
      throw new IllegalStateException(e);
    }
  }
}
