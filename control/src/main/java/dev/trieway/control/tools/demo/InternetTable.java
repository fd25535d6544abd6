package dev.trieway.control.tools.demo;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.AbstractList;
import java.util.List;
import java.util.RandomAccess;
import java.util.SplittableRandom;

/**
 * Made-up prefixes in the shape of the Internet's table: its mix of families and lengths, its
 * nesting, and its crowded and empty stretches. They are distinct and sorted, IPv4 first, and take
 * eight bytes each. None overlaps a martian range, 198.18.0.0/15 or 2001:2::/48.
 */
public final class InternetTable extends AbstractList<Prefix> implements RandomAccess {
  /** The size of the real table in 2023. */
  public static final int FULL_SIZE = 1_062_046;

  /** The most routes that can be asked for. */
  public static final int MAX_SIZE = 10_000_000;

  private static final double IPV6_SHARE = 0.1508;

  private final long[] ipv4;
  private final long[] ipv6;

  private InternetTable(long[] ipv4, long[] ipv6) {
    this.ipv4 = ipv4;
    this.ipv6 = ipv6;
  }

  /** {@return exactly so many prefixes, the same ones for the same seed} */
  public static InternetTable generate(int size, long seed) {
    if (size < 1 || size > MAX_SIZE) {
      throw new IllegalArgumentException("a made-up table has 1 to 10,000,000 routes, not " + size);
    }
    SplittableRandom random = new SplittableRandom(seed);
    int ipv6Size = (int) (size * IPV6_SHARE);
    return new InternetTable(
        new PrefixPlacer(TableShape.IPV4, size - ipv6Size, random).place(),
        new PrefixPlacer(TableShape.IPV6, ipv6Size, random).place());
  }

  /** {@return exactly so many prefixes, all of one family} */
  public static InternetTable generate(Family family, int size, long seed) {
    boolean isIpv4 = family == Family.IPV4;
    TableShape shape = isIpv4 ? TableShape.IPV4 : TableShape.IPV6;
    long[] placed = new PrefixPlacer(shape, size, new SplittableRandom(seed)).place();
    return isIpv4 ? new InternetTable(placed, new long[0]) : new InternetTable(new long[0], placed);
  }

  /** {@return the prefixes of one family} */
  public List<Prefix> of(Family family) {
    return family == Family.IPV4 ? subList(0, ipv4.length) : subList(ipv4.length, size());
  }

  @Override
  public Prefix get(int index) {
    boolean isIpv4 = index < ipv4.length;
    long packed = isIpv4 ? ipv4[index] : ipv6[index - ipv4.length];
    Address address = new Address(isIpv4 ? Family.IPV4 : Family.IPV6, PrefixPlacer.bits(packed), 0);
    return new Prefix(address, PrefixPlacer.length(packed));
  }

  @Override
  public int size() {
    return ipv4.length + ipv6.length;
  }
}
