package dev.trieway.forwarder.table;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.memory.Mem;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/**
 * Chooses a flow's path by weighted rendezvous hashing. Each path's score is an exponentially
 * distributed number, derived from the flow's hash and the path's identity, divided by its weight.
 * The lowest score wins. So a path wins in proportion to its weight, and no score depends on the
 * other paths.
 *
 * <p>BPF has no floating point, so the numbers and the weights are kept as fixed-point logarithms,
 * and the division is an addition.
 */
public final class Rendezvous {
  public static final int QUANTILE_BITS = 12;
  public static final long MULTIPLIER = 0xD6E8FEB86659FD93L;

  static final int QUANTILES = 1 << QUANTILE_BITS;

  private static final int ONE = 1 << 24;

  /** Added to each logarithm, so that none is negative and no sum overflows. */
  private static final int BIAS = 32;

  private Rendezvous() {}

  /** Writes the quantiles of the exponential distribution. */
  static void writeQuantiles(long address) {
    for (int i = 0; i < QUANTILES; i++) {
      Mem.putInt(address + 4L * i, BIAS * ONE + log2(-StrictMath.log((i + 0.5) / QUANTILES)));
    }
  }

  /**
   * {@return what a weight adds to a score} Doubling every weight changes all penalties equally,
   * and so moves no flow.
   */
  static int weightPenalty(int weight) {
    int exponent = Math.getExponent((double) weight);
    return (BIAS - exponent) * ONE - log2(Math.scalb((double) weight, -exponent));
  }

  /**
   * {@return each path's identity} A path that is listed twice gets two, and so twice the chance.
   */
  static long[] identities(List<Path> paths) {
    long[] identities = new long[paths.size()];
    Set<Long> used = new HashSet<>();
    for (int i = 0; i < identities.length; i++) {
      Address gateway = paths.get(i).gateway();
      long port = paths.get(i).port().hashCode();
      identities[i] =
          gateway == null
              ? Flow.hash(port, 0, 0, 0, 0, 0)
              : Flow.hash(port, 1, gateway.high(), gateway.low(), 0, 0);
      while (!used.add(identities[i])) {
        identities[i] = Flow.mix(~identities[i]);
      }
    }
    return identities;
  }

  /** {@return a path's score in the high 32 bits, then 16 bits that break ties, then 16 zeros} */
  static long score(long quantiles, long flowHash, long identity, int weightPenalty) {
    long random = Flow.mix(flowHash ^ identity) * MULTIPLIER;
    long score = (long) Mem.getInt(quantiles + 4 * (random >>> -QUANTILE_BITS)) + weightPenalty;
    return score << 32 | (random >>> 16 & 0xFFFF0000L);
  }

  private static int log2(double number) {
    return (int) Math.round(StrictMath.log(number) / StrictMath.log(2) * ONE);
  }
}
