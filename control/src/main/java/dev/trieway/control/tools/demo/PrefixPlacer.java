package dev.trieway.control.tools.demo;

import dev.trieway.fib.Prefix;
import java.util.Arrays;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.LongStream;
import org.agrona.collections.LongArrayList;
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
  private static final int TRIES_BEFORE_ANYWHERE = 16;

  private final TableShape shape;
  private final SplittableRandom random;
  private final long[] reserved;
  private final long[] placed;
  private final LongArrayList parents = new LongArrayList();
  private int count;

  /** The shorter prefixes that lie inside no other, sorted. */
  private long[] outermost = new long[0];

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
      // Prefixes for which this length has no room move on to the next length.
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
    int end = count + wanted;
    int shorter = count;
    long step = Long.lowestOneBit(mask(length));
    double meanRun = length == shape.commonestLength() ? shape.meanRun() : shape.meanRun() / 3;
    LongHashSet taken = new LongHashSet(wanted * 2, 0.65f, false);
    double nestedShare = shape.nested() * Math.min(1, Math.pow(2, length - shape.siteLength() - 2));
    boolean nested = false;
    parents.clear();
    for (int failures = 0; count < end; ) {
      nested = failures == 0 ? shorter > 0 && random.nextDouble() < nestedShare : nested;
      boolean anywhere = failures >= TRIES_BEFORE_ANYWHERE;
      long area = anywhere ? openSpace() : nested ? parent(shorter) : neighbourhood(length);
      int before = count;
      long bits = start(area) & mask(length);
      while (isFree(bits | length, nested || anywhere) && taken.add(bits >>> 8)) {
        placed[count++] = bits | length;
        bits += step;
        if (count == end || !overlap(area, bits | length) || random.nextDouble() * meanRun < 1) {
          break;
        }
      }
      failures = count == before ? failures + 1 : 0;
    }
    addOutermost(shorter);
  }

  /** {@return a shorter prefix to nest in} One that was chosen before is likely to be again. */
  private long parent(int shorter) {
    boolean again = !parents.isEmpty() && random.nextDouble() < shape.crowding();
    long parent =
        again ? parents.getLong(random.nextInt(parents.size())) : placed[random.nextInt(shorter)];
    parents.addLong(parent);
    return parent;
  }

  /** {@return the surroundings of one of the latest prefixes, or else a whole region} */
  private long neighbourhood(int length) {
    if (length <= shape.siteLength() || count == 0 || random.nextDouble() > shape.crowding()) {
      return openSpace();
    }
    int near = random.nextInt(shape.siteLength(), Math.min(length, PACKED_BITS));
    return (placed[count - 1 - random.nextInt(count / 2 + 1)] & mask(near)) | near;
  }

  private void addOutermost(int from) {
    long[] added =
        Arrays.stream(placed, from, count).filter(prefix -> !isCovered(prefix)).toArray();
    outermost = LongStream.concat(Arrays.stream(outermost), Arrays.stream(added)).toArray();
    Arrays.sort(outermost);
  }

  private boolean isCovered(long prefix) {
    int before = -Arrays.binarySearch(outermost, prefix) - 2;
    return before >= 0 && overlap(outermost[before], prefix);
  }

  private long openSpace() {
    return pack(shape.regions().get(random.nextInt(shape.regions().size())));
  }

  private long start(long area) {
    return bits(area) | (random.nextLong() & ~mask(length(area)));
  }

  private boolean isFree(long prefix, boolean mayNest) {
    for (long range : reserved) {
      if (overlap(range, prefix)) {
        return false;
      }
    }
    return mayNest || !isCovered(prefix);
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
