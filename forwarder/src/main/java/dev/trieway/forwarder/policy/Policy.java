package dev.trieway.forwarder.policy;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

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

  public Policy {
    filters = List.copyOf(filters);
    sets = Map.copyOf(sets);
    mssClamps = Map.copyOf(mssClamps);
  }

  /** {@return this policy, plus another policy's filters for the given ports} */
  public Policy extendedTo(List<String> ports, Policy other) {
    List<Filter> all = new ArrayList<>(filters);
    for (Filter filter : other.filters) {
      List<String> added =
          Stream.concat(Stream.of(filter.port), filter.sharers.stream())
              .filter(ports::contains)
              .toList();
      if (!added.isEmpty()) {
        all.add(new Filter(added.getFirst(), added.subList(1, added.size()), filter.rules));
      }
    }
    Map<String, AddressSet> allSets = new HashMap<>(sets);
    allSets.putAll(other.sets);
    return all.size() == filters.size() ? this : new Policy(all, allSets, mssClamps);
  }

  public boolean isEmpty() {
    return filters.isEmpty() && mssClamps.isEmpty();
  }
}
