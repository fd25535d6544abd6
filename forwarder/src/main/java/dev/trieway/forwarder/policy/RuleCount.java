package dev.trieway.forwarder.policy;

import org.jspecify.annotations.Nullable;

/**
 * What one rule of a filter has matched. A reload keeps the counts of an unchanged rule.
 *
 * @param number the rule's position from 1, or null for the two implicit rules of every filter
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
  /** {@return the rule's description in a trace} */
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
