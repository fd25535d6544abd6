package dev.trieway.forwarder.policy;

import java.time.Duration;

/**
 * One rule of a filter.
 *
 * @param text as the operator wrote it
 */
public record Rule(String text, Verdict verdict, Match match) {
  /** What becomes of the packets that match. */
  public sealed interface Verdict {}

  /** The verdicts that are the same for every packet. */
  public enum Plain implements Verdict {
    ACCEPT,
    DROP
  }

  /**
   * Accepts up to a rate, and drops the rest.
   *
   * @param inBits whether the rate counts the bits of IP packets, or packets
   * @param burst how far the traffic may run ahead of the rate
   */
  public record Limit(long perSecond, boolean inBits, Duration burst) implements Verdict {}
}
