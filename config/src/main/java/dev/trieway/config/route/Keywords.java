package dev.trieway.config.route;

import java.util.Locale;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The words of {@code ip route}. Letter case does not matter. */
public final class Keywords {
  /** Words that affect the route. */
  static final Set<String> MEANINGFUL =
      words(
          "via dev weight onlink nexthop backup tos dsfield dscp metric priority preference"
              + " distance table label proto protocol pref from nhid encap mtu");

  /**
   * Words that are ignored with their value. They concern the host's own traffic, or a route's
   * origin.
   */
  static final Set<String> SKIPPED_WITH_VALUE =
      words(
          "scope src expires realm realms error advmss window rtt rttvar rto_min ssthresh cwnd"
              + " initcwnd initrwnd reordering hoplimit features quickack congctl"
              + " fastopen_no_cookie ttl-propagate users used age");

  /** Flags that are ignored. They describe a state of the machine that printed them. */
  static final Set<String> SKIPPED_FLAGS =
      words(
          "linkdown dead pervasive offload trap notify unresolved rt_offload rt_trap"
              + " rt_offload_failed \\");

  /** Route types that may stand after the prefix, in the place of a gateway. */
  static final Set<String> TYPES_AS_TARGET = words("blackhole unreachable prohibit local");

  /** Alone after a prefix, these are a route cut short. Any other word there is a label. */
  static final Set<String> NEVER_LABELS = words("via dev nexthop metric table tos");

  private Keywords() {}

  private static Set<String> words(String text) {
    return Set.copyOf(Tokenizer.split(text));
  }

  static String fold(String word) {
    return word.toLowerCase(Locale.ROOT);
  }

  /** {@return whether the word has a meaning after the prefix} */
  public static boolean isKeyword(String word) {
    String folded = fold(word);
    return MEANINGFUL.contains(folded)
        || SKIPPED_WITH_VALUE.contains(folded)
        || SKIPPED_FLAGS.contains(folded);
  }

  /** There are no policy rules, so no table follows a {@code throw}: it is unreachable. */
  public static @Nullable RouteType type(String word) {
    return switch (fold(word)) {
      case "unicast" -> RouteType.UNICAST;
      case "connected" -> RouteType.CONNECTED;
      case "local", "broadcast", "anycast", "multicast" -> RouteType.LOCAL;
      case "blackhole" -> RouteType.BLACKHOLE;
      case "unreachable", "throw" -> RouteType.UNREACHABLE;
      case "prohibit" -> RouteType.PROHIBIT;
      default -> null;
    };
  }
}
