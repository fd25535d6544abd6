package dev.trieway.control.demo;

import dev.trieway.fib.Prefix;
import java.util.Arrays;
import java.util.Map;
import java.util.SplittableRandom;
import org.agrona.collections.LongHashSet;

/**
 * Makes one family's prefixes, shortest first, in runs of neighbours. A run starts inside an
 * earlier prefix, near one, or in open space, so crowded places grow more crowded, as they do when
 * networks announce parts of their allocations.
 *
 * <p>A prefix is packed into a long: its first 56 bits, then its length. Later bits are zero.
 */
final class PrefixPlacer {
  private static final int PACKED_BITS = 56;
  private static final int TRIES_BEFORE_OPEN_SPACE = 4;

  private final TableShape shape;
  private final SplittableRandom random;
  private final long[] reserved;
  private final long[] placed;
  private int count;

  PrefixPlacer(TableShape shape, int size, SplittableRandom random) {
    this.shape = shape;
    this.random = random;
    this.reserved = shape.reserved().stream().mapToLong(PrefixPlacer::pack).toArray();
    this.placed = new long[size];
  }

  static long bits(long packed) {
    return packed & ~0xffL;
  }

  static int length(long packed) {
    return (int) packed & 0xff;
  }

  /** {@return the packed prefixes in address order} */
  long[] place() {
    long total = shape.lengths().values().stream().mapToLong(Integer::longValue).sum();
    long share = 0;
    for (Map.Entry<Integer, Integer> entry : shape.lengths().entrySet()) {
      share += entry.getValue();
      // What a length has no room for passes to the next.
      long wanted = share * placed.length / total - count;
      placeLength(entry.getKey(), (int) Math.min(wanted, room(entry.getKey())));
    }
    Arrays.setAll(placed, i -> placed[i] ^ Long.MIN_VALUE);
    Arrays.sort(placed);
    Arrays.setAll(placed, i -> placed[i] ^ Long.MIN_VALUE);
    return placed;
  }

  /** {@return half of the prefixes of this length that the regions hold} */
  private long room(int length) {
    return (long)
        shape.regions().stream()
            .distinct()
            .mapToDouble(region -> Math.pow(2, length - region.length() - 1))
            .sum();
  }

  private void placeLength(int length, int wanted) {
    int shorter = count;
    int end = count + wanted;
    long step = Long.lowestOneBit(mask(length));
    double meanRun = length == shape.commonestLength() ? shape.meanRun() : shape.meanRun() / 2.5;
    LongHashSet taken = new LongHashSet(wanted * 2, 0.65f, false);
    for (int failures = 0; count < end; ) {
      long area = failures < TRIES_BEFORE_OPEN_SPACE ? area(length, shorter) : openSpace();
      int before = count;
      long bits = start(area) & mask(length);
      do {
        if (!isReserved(bits, length) && taken.add(bits >>> 8)) {
          placed[count++] = bits | length;
        }
        bits += step;
      } while (count < end && overlap(area, bits | length) && random.nextDouble() * meanRun > 1);
      failures = count == before ? failures + 1 : 0;
    }
  }

  /** {@return the prefix inside which the next run lies} */
  private long area(int length, int shorter) {
    double choice = random.nextDouble();
    if (length <= shape.siteLength() || shorter == 0) {
      return choice < shape.nested() / 2 && shorter > 0
          ? placed[random.nextInt(shorter)]
          : openSpace();
    }
    if (choice < shape.nested()) {
      return placed[random.nextInt(shorter)];
    }
    if (choice < shape.nested() + shape.nearby()) {
      long other = placed[random.nextInt(count)];
      int near = random.nextInt(shape.siteLength(), Math.min(length, PACKED_BITS));
      return (other & mask(near)) | near;
    }
    return openSpace();
  }

  private long openSpace() {
    return pack(shape.regions().get(random.nextInt(shape.regions().size())));
  }

  private long start(long area) {
    return bits(area) | (random.nextLong() & ~mask(length(area)));
  }

  private boolean isReserved(long bits, int length) {
    for (long range : reserved) {
      if (overlap(range, bits | length)) {
        return true;
      }
    }
    return false;
  }

  private static boolean overlap(long one, long other) {
    return ((one ^ other) & mask(Math.min(length(one), length(other)))) == 0;
  }

  private static long mask(int length) {
    return -1L << (Long.SIZE - Math.min(length, PACKED_BITS));
  }

  private static long pack(Prefix prefix) {
    return prefix.address().high() | prefix.length();
  }
}
