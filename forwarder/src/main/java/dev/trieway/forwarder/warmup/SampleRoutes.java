package dev.trieway.forwarder.warmup;

import dev.trieway.fib.Address;
import dev.trieway.fib.Fib;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.List;
import java.util.random.RandomGenerator;

/** Small tables with dense, sparse and deep parts, and addresses that hit their routes. */
final class SampleRoutes {
  private static final int ROUTES = 400;
  private static final int[] IPV4_LENGTHS = {24, 24, 24, 24, 22, 20, 16, 28, 32};
  private static final int[] IPV6_LENGTHS = {48, 48, 48, 32, 40, 44, 64, 96, 128};

  private final RandomGenerator random;
  private final List<Address> ipv4 = new ArrayList<>();
  private final List<Address> ipv6 = new ArrayList<>();

  /** Fills the FIBs. Most routes get the first id. */
  SampleRoutes(RandomGenerator random, Fib ipv4Fib, Fib ipv6Fib, int[] ids) {
    this.random = random;
    ipv4Fib.batch(() -> fill(ipv4Fib, false, ids));
    ipv6Fib.batch(() -> fill(ipv6Fib, true, ids));
  }

  private void fill(Fib fib, boolean six, int[] ids) {
    int[] lengths = six ? IPV6_LENGTHS : IPV4_LENGTHS;
    for (int i = 0; i < ROUTES; i++) {
      Address address = anywhere(six);
      int id = i % 4 == 0 ? ids[i / 4 % ids.length] : ids[0];
      fib.put(Prefix.covering(address, lengths[random.nextInt(lengths.length)]), id);
      (six ? ipv6 : ipv4).add(address);
    }
  }

  /** {@return an address that has a route} */
  Address routed(boolean six) {
    return (six ? ipv6 : ipv4).get(random.nextInt(ROUTES));
  }

  /** {@return an address that may have none} They crowd together as real ones do. */
  Address anywhere(boolean six) {
    long bits = random.nextLong() >>> (8 + 4 * random.nextInt(six ? 8 : 3));
    return six
        ? Address.ipv6(0x20L << 56 | bits, random.nextLong())
        : Address.ipv4((10 + random.nextInt(2)) << 24 | (int) (bits >>> 32));
  }
}
