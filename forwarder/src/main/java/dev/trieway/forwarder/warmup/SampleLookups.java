package dev.trieway.forwarder.warmup;

import dev.trieway.fib.Fib;
import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import dev.trieway.forwarder.port.PacketBatch;
import java.util.SplittableRandom;

/** Lookups in real FIBs, whose shape decides which of the lookup's branches traffic will take. */
final class SampleLookups implements AutoCloseable {
  private static final int SIZE = PacketBatch.CAPACITY;

  private final SplittableRandom random = new SplittableRandom(1);
  private final Ipv4Fib.Reader ipv4;
  private final Ipv6Fib.Reader ipv6;
  private final int[] addresses = new int[SIZE];
  private final long[] highs = new long[SIZE];
  private final int[] values = new int[SIZE];

  /** For each lane, the last IPv6 address that had a route. Few random ones have. */
  private final long[] routed = new long[SIZE];

  private int round;

  SampleLookups(Ipv4Fib ipv4Fib, Ipv6Fib ipv6Fib) {
    ipv4 = ipv4Fib.reader();
    ipv6 = ipv6Fib.reader();
  }

  void runBatch() {
    int count = round++ % 4 == 0 ? SIZE : 1 + random.nextInt(8);
    for (int i = 0; i < count; i++) {
      long bits = random.nextLong();
      addresses[i] = (int) bits;
      // Nearly all IPv6 routes lie in 2000::/4.
      highs[i] = routed[i] == 0 ? 2L << 60 | bits >>> 4 : routed[i] ^ (bits >>> (12 + (bits & 31)));
    }
    ipv4.lookup(addresses, values, count);
    ipv6.lookup(highs, highs, values, count);
    for (int i = 0; i < count; i++) {
      routed[i] = values[i] == Fib.NO_ROUTE ? routed[i] : highs[i];
    }
    values[0] = ipv4.lookup(addresses[0]);
    values[1] = ipv6.lookup(highs[0], 0);
  }

  @Override
  public void close() {
    ipv4.close();
    ipv6.close();
  }
}
