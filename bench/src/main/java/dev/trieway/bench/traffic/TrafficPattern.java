package dev.trieway.bench.traffic;

import dev.trieway.fib.Address;
import java.util.function.IntFunction;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;

/** A repeating series of IPv4 destinations and their next hops. A sequence number picks one. */
public final class TrafficPattern {
  /** The discard port, as source and destination of every packet. */
  public static final int UDP_PORT = 9;

  private final int mask;
  private final int[] destinations;
  private final int[] hops;

  /** The count must be a power of two. */
  public TrafficPattern(int count, IntFunction<Address> destination, IntUnaryOperator hop) {
    if (Integer.bitCount(count) != 1) {
      throw new IllegalArgumentException(count + " is not a power of two");
    }
    mask = count - 1;
    destinations = IntStream.range(0, count).map(i -> destination.apply(i).toInt()).toArray();
    hops = IntStream.range(0, count).map(hop).toArray();
  }

  int destination(int sequence) {
    return destinations[sequence & mask];
  }

  int hop(int sequence) {
    return hops[sequence & mask];
  }
}
