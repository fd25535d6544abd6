package dev.trieway.bench.table;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Locale;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/** Addresses to look up. Their file holds an int for an IPv4 key, and two longs for an IPv6 key. */
public final class Keys {
  /** How keys are drawn. */
  public enum Kind {
    /** From all of IPv4, or from IPv6's global unicast range, 2000::/3. */
    UNIFORM,
    /** A random address inside a random prefix of the table. */
    ROUTED,
    /** As routed, but the prefix of rank n is drawn in proportion to 1/n. */
    ZIPF;

    @Override
    public String toString() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  private static final Prefix GLOBAL_UNICAST = Prefix.parse("2000::/3");
  private static final long SEED = 2;

  private final Family family;
  private final int[] ipv4;
  private final long[] ipv6;

  private Keys(Family family, int count) {
    this.family = family;
    ipv4 = new int[family == Family.IPV4 ? count : 0];
    ipv6 = new long[family == Family.IPV6 ? 2 * count : 0];
  }

  public static Keys draw(Kind kind, Routes table, int count) {
    Family family = table.family();
    RandomGenerator random = new SplittableRandom(SEED);
    Prefix everything = family == Family.IPV4 ? Prefix.all(family) : GLOBAL_UNICAST;
    int[] ranked = shuffled(kind == Kind.ZIPF ? table.size() : 0, random);
    double logSize = Math.log(table.size() + 1.0);
    // Choosing first lets the cache misses of the second loop overlap.
    int[] chosen = new int[kind == Kind.UNIFORM ? 0 : count];
    for (int i = 0; i < chosen.length; i++) {
      chosen[i] =
          kind == Kind.ZIPF
              ? ranked[Math.min((int) Math.exp(random.nextDouble() * logSize), ranked.length) - 1]
              : random.nextInt(table.size());
    }
    Keys keys = new Keys(family, count);
    for (int i = 0; i < count; i++) {
      if (kind == Kind.UNIFORM) {
        keys.set(i, everything.address().high(), 0, everything.length(), random);
      } else {
        keys.set(i, table.high(chosen[i]), table.low(chosen[i]), table.length(chosen[i]), random);
      }
    }
    return keys;
  }

  /** The numbers below {@code count}, in random order. */
  static int[] shuffled(int count, RandomGenerator random) {
    int[] order = IntStream.range(0, count).toArray();
    for (int i = count - 1; i > 0; i--) {
      int other = random.nextInt(i + 1);
      int moved = order[other];
      order[other] = order[i];
      order[i] = moved;
    }
    return order;
  }

  private void set(int index, long high, long low, int length, RandomGenerator random) {
    long keyHigh = length >= 64 ? high : high | random.nextLong() >>> length;
    if (family == Family.IPV4) {
      ipv4[index] = (int) (keyHigh >>> 32);
    } else {
      ipv6[2 * index] = keyHigh;
      ipv6[2 * index + 1] =
          length == 128 ? low : low | random.nextLong() >>> Math.max(0, length - 64);
    }
  }

  public int size() {
    return ipv4.length + ipv6.length / 2;
  }

  public Address get(int index) {
    return family == Family.IPV4
        ? Address.ipv4(ipv4[index])
        : Address.ipv6(ipv6[2 * index], ipv6[2 * index + 1]);
  }

  public void write(Path file) throws IOException {
    if (family == Family.IPV4) {
      ArrayFiles.write(file, ipv4);
    } else {
      ArrayFiles.write(file, ipv6, ipv6.length);
    }
  }
}
