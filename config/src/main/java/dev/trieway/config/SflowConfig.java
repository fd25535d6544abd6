package dev.trieway.config;

import dev.trieway.fib.Address;
import java.net.InetSocketAddress;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * The {@code [sflow]} section.
 *
 * @param rate one packet in this many is sampled
 * @param agent the address by which the collector knows the router, or null for the one that it
 *     sends from
 * @param interval between two reports of the ports' counters
 */
public record SflowConfig(
    InetSocketAddress collector, int rate, @Nullable Address agent, Duration interval) {
  public static final int DEFAULT_RATE = 1000;
  public static final int MAX_RATE = 1 << 24;
}
