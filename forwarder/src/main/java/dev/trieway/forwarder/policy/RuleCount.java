package dev.trieway.forwarder.policy;

import org.jspecify.annotations.Nullable;

/**
 * What one line of a filter has matched. A reload keeps the counts of a line that stays.
 *
 * @param number the rule's place from 1, or null for the lines that every filter has
 * @param verdict accept, drop or limit
 * @param bytes those of the IP packets
 * @param dropped how many of the packets it dropped
 */
public record RuleCount(
    String port,
    @Nullable Integer number,
    String rule,
    String verdict,
    long packets,
    long bytes,
    long dropped) {
  /** {@return the line as a trace names it} */
  public String label() {
    return (number == null ? port : port + " rule " + number) + ": " + rule;
  }

  RuleCount plus(long morePackets, long moreBytes, long moreDropped) {
    return new RuleCount(
        port,
        number,
        rule,
        verdict,
        packets + morePackets,
        bytes + moreBytes,
        dropped + moreDropped);
  }
}
