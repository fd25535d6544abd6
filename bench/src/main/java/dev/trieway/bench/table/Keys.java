package dev.trieway.bench.table;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.nio.file.Path;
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
    ROUTED
  }

  private static final Prefix GLOBAL_UNICAST = Prefix.parse("2000::/3");
  private static final long SEED = 2;

  private final Family family;
  private final int[] ipv4;
  private final long[] ipv6;

  private Keys(Family family, int[] ipv4, long[] ipv6) {
    this.family = family;
    this.ipv4 = ipv4;
    this.ipv6 = ipv6;
  }

  public static Keys read(Family family, Path file) throws IOException {
    return family == Family.IPV4
        ? new Keys(family, ArrayFiles.readInts(file), new long[0])
        : new Keys(family, new int[0], ArrayFiles.readLongs(file));
  }

  public static Keys draw(Kind kind, RouteArray table, int count) {
    Family family = table.family();
    RandomGenerator random = new SplittableRandom(SEED);
    Prefix everything = family == Family.IPV4 ? Prefix.all(family) : GLOBAL_UNICAST;

    // Choosing first lets the cache misses of the second loop overlap.
    int[] chosen = new int[kind == Kind.UNIFORM ? 0 : count];
    for (int i = 0; i < chosen.length; i++) {
      chosen[i] = random.nextInt(table.size());
    }
    Keys keys =
        family == Family.IPV4
            ? new Keys(family, new int[count], new long[0])
            : new Keys(family, new int[0], new long[2 * count]);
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
