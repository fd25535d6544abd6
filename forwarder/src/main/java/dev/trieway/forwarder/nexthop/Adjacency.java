package dev.trieway.forwarder.nexthop;

import dev.trieway.fib.Address;
import org.jspecify.annotations.Nullable;

/**
 * A neighbour on a port, or the port's link as a whole. All paths through it share the object, so
 * one store changes their MAC address.
 */
public final class Adjacency {
  /** The {@link #mac} of a neighbour that is not resolved, and of a link. */
  public static final long UNRESOLVED = -1;

  /** Longs from one worker's counters to the next one's: a cache line. */
  private static final int STRIDE = 8;

  private final int port;
  private final String portName;
  private final @Nullable Address address;
  private final long[] counts;

  /**
   * Not volatile, which would have the fast path reload all its variables for each packet. A 64-bit
   * JVM stores a long whole, and each batch begins with a fence.
   */
  private long mac = UNRESOLVED;

  /** How many paths use it. Control thread only. */
  int users;

  Adjacency(int port, String portName, @Nullable Address address, int workers) {
    this.port = port;
    this.portName = portName;
    this.address = address;
    this.counts = new long[workers * STRIDE];
  }

  /** {@return the port's number, as {@link NextHopTable#portNumber} gives it} */
  public int port() {
    return port;
  }

  public String portName() {
    return portName;
  }

  /** {@return the neighbour's address, or null for the link} */
  public @Nullable Address address() {
    return address;
  }

  /** {@return the MAC address as {@code MacAddress.wireBits}, or {@link #UNRESOLVED}} */
  public long mac() {
    return mac;
  }

  void setMac(long wireBits) {
    mac = wireBits;
  }

  /** Counts an IP packet routed this way. Each worker writes its own counters. */
  public void count(int worker, int bytes) {
    counts[worker * STRIDE]++;
    counts[worker * STRIDE + 1] += bytes;
  }

  NextHopCounters counters() {
    long packets = 0;
    long bytes = 0;
    for (int i = 0; i < counts.length; i += STRIDE) {
      packets += counts[i];
      bytes += counts[i + 1];
    }
    return new NextHopCounters(portName, address, packets, bytes);
  }
}
