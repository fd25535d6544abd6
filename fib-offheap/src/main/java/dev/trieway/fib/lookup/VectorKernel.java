package dev.trieway.fib.lookup;

import static dev.trieway.fib.lookup.BatchLookup.LANES;
import static java.lang.foreign.MemorySegment.ofArray;

import dev.trieway.fib.memory.Block;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/**
 * Calls a descent in machine code on the caller's own arrays. The JVM cannot reach a safepoint
 * during such a call, which is why it is for 64 keys at the most.
 */
@SuppressWarnings("ReferenceEquality")
final class VectorKernel implements Kernel {
  private static final int PREFETCH_KEYS = 2 * LANES;
  private static final int CALLS_PER_KEEP = 1 << 16;

  private final MemorySegment ipv4;
  private final MemorySegment ipv6;
  private final int fewestKeys;

  // Wrapping an array allocates until the JIT has optimised the caller. Most callers come with the
  // same two arrays each time, so those are kept wrapped.
  private @Nullable Object keptKeys;
  private @Nullable Object keptValues;
  private MemorySegment keySegment = MemorySegment.NULL;
  private MemorySegment valueSegment = MemorySegment.NULL;
  private int otherCalls;

  /** A batch of fewer keys than the code can take is left to the stragglers. */
  VectorKernel(MemorySegment ipv4, MemorySegment ipv6, int fewestKeys) {
    this.ipv4 = ipv4;
    this.ipv6 = ipv6;
    this.fewestKeys = fewestKeys;
  }

  @Override
  public long ipv4(Block array, int root, int[] keys, int from, int[] values, int to, int count) {
    if (count < fewestKeys) {
      return -1L >>> -count;
    }
    long at = withPrefetch(from, keys.length);
    long work = pair(count, root);
    if (keys != keptKeys || values != keptValues) {
      if (otherCalls++ % CALLS_PER_KEEP != 0) {
        return Routine.call(ipv4, array.address, ofArray(keys), ofArray(values), at, to, work);
      }
      keep(keys, ofArray(keys), values);
    }
    return Routine.call(ipv4, array.address, keySegment, valueSegment, at, to, work);
  }

  @Override
  public long ipv6(Block array, int root, long[] keys, int from, int[] values, int to, int count) {
    if (count < fewestKeys) {
      return -1L >>> -count;
    }
    long at = withPrefetch(from, keys.length);
    long work = pair(count, root);
    if (keys != keptKeys || values != keptValues) {
      if (otherCalls++ % CALLS_PER_KEEP != 0) {
        return Routine.call(ipv6, array.address, ofArray(keys), ofArray(values), at, to, work);
      }
      keep(keys, ofArray(keys), values);
    }
    return Routine.call(ipv6, array.address, keySegment, valueSegment, at, to, work);
  }

  /**
   * A caller who walks a long array will want the later keys next. The processor does not foresee
   * that among the gathers, and waiting for each batch's keys would halve the rate.
   */
  private static long withPrefetch(int from, int length) {
    return pair(from + Math.clamp(length - LANES - from, 0, PREFETCH_KEYS), from);
  }

  private static long pair(int high, int low) {
    return (long) high << Integer.SIZE | Integer.toUnsignedLong(low);
  }

  private void keep(Object keys, MemorySegment wrappedKeys, int[] values) {
    valueSegment = ofArray(values);
    keySegment = wrappedKeys;
    keptKeys = keys;
    keptValues = values;
  }
}
