package dev.trieway.forwarder.observe;

import java.util.Locale;

/** What is counted for the router as a whole. */
public enum LoopCounter {
  BACKTRACKS("Lookups that fell back because no route of a prefix had the packet's DSCP"),
  ICMP_GENERATED("ICMP errors and echo replies made"),
  ICMP_RATE_LIMITED("ICMP errors withheld by the rate limit"),
  ICMP_NO_SOURCE("ICMP errors withheld because the router has no address of their family"),
  ICMP_UNDELIVERABLE("ICMP messages made that found no way out"),
  FRAGMENTED("IPv4 packets cut into fragments"),
  SEGMENTED("GSO frames cut into segments"),
  CHECKSUMS_FINISHED("Checksums finished for a port that could not"),
  NEIGHBOR_REQUESTS("Times that the host was asked to resolve a neighbour"),
  INTERNAL_ERRORS("Exceptions in a worker, each of them a bug");

  private final String description;

  LoopCounter(String description) {
    this.description = description;
  }

  /** {@return the name in statistics and metrics} */
  public String label() {
    return name().toLowerCase(Locale.ROOT);
  }

  public String description() {
    return description;
  }
}
