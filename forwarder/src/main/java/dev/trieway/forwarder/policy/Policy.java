package dev.trieway.forwarder.policy;

import java.util.List;
import java.util.Map;

/**
 * What a router does to transit traffic beside routing it. It is replaced as a whole.
 *
 * @param sets every set that a rule names
 * @param mssClamps by port: the largest MSS, or {@link #CLAMP_TO_MTU}
 */
public record Policy(
    List<Filter> filters, Map<String, AddressSet> sets, Map<String, Integer> mssClamps) {
  public static final Policy NONE = new Policy(List.of(), Map.of(), Map.of());

  /** The most rules in one filter. */
  public static final int MAX_RULES = 1024;

  /** The most rules in all. */
  public static final int MAX_TOTAL_RULES = 14_000;

  public static final int CLAMP_TO_MTU = 1;

  /**
   * Rules, of which the first that matches decides. Without a match a packet is accepted.
   *
   * @param sharers the sub-ports that come under it too, and share its counts and limits
   */
  public record Filter(String port, List<String> sharers, List<Rule> rules) {
    public Filter {
      if (rules.size() > MAX_RULES) {
        throw new IllegalArgumentException("a filter has at most " + MAX_RULES + " rules");
      }
    }
  }

  public boolean isEmpty() {
    return filters.isEmpty() && mssClamps.isEmpty();
  }
}
