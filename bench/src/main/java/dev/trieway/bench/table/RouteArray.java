package dev.trieway.bench.table;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;

/**
 * A sequence of prefixes of one family, each with a value: a table, or changes to one.
 *
 * <p>In memory and in its file a route is three native longs: the address as {@link Address} holds
 * it, then the length below the value. On a little-endian machine that is {@code struct route} of
 * dpdk_fib.c.
 */
public final class RouteArray {
  /** How many next hops the routes of a table are spread over. */
  public static final int NEXT_HOPS = 64;

  /** The value of a change that removes its prefix. */
  public static final int WITHDRAW = -1;

  private static final int WORDS = 3;

  private final Family family;
  private long[] words;
  private int size;

  public RouteArray(Family family) {
    this(family, new long[0]);
  }

  private RouteArray(Family family, long[] words) {
    this.family = family;
    this.words = words;
    size = words.length / WORDS;
  }

  public static RouteArray read(Family family, Path file) throws IOException {
    return new RouteArray(family, ArrayFiles.readLongs(file));
  }

  public void write(Path file) throws IOException {
    ArrayFiles.write(file, words, size * WORDS);
  }

  public void add(Prefix prefix, int value) {
    int at = WORDS * size++;
    if (at == words.length) {
      words = Arrays.copyOf(words, 2 * WORDS * size);
    }
    words[at] = prefix.address().high();
    words[at + 1] = prefix.address().low();
    words[at + 2] = (long) value << 32 | prefix.length();
  }

  public Family family() {
    return family;
  }

  public int size() {
    return size;
  }

  public long high(int index) {
    return words[WORDS * index];
  }

  public long low(int index) {
    return words[WORDS * index + 1];
  }

  public int length(int index) {
    return (int) words[WORDS * index + 2];
  }

  public int value(int index) {
    return (int) (words[WORDS * index + 2] >> 32);
  }

  public Prefix prefix(int index) {
    return new Prefix(new Address(family, high(index), low(index)), length(index));
  }
}
