package dev.trieway.config.file.text;

import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.UnsupportedRouteException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;

/**
 * Rewrites what follows {@code ip route} or {@code ipv6 route} on an FRR or Cisco router as the
 * words of our grammar.
 *
 * <pre>
 * (ADDRESS MASK | PREFIX) (GATEWAY [INTERFACE] | INTERFACE [GATEWAY] | Null0 | blackhole | reject)
 *     [DISTANCE] [table N] [onlink] [name X] [tag N] [track N] [permanent]
 * </pre>
 */
final class StaticRouteWords {
  /** Cisco takes a blank between these and their number. */
  private static final Pattern INTERFACE_KIND =
      Pattern.compile("(?i:null)|Vlan|Tunnel|Loopback|Dialer|Serial|Port-channel|\\w*Ethernet");

  private StaticRouteWords() {}

  static List<String> translate(List<String> line) {
    Deque<String> rest = new ArrayDeque<>(line);
    if (line.stream()
        .anyMatch(word -> word.equalsIgnoreCase("vrf") || word.equals("nexthop-vrf"))) {
      throw new UnsupportedRouteException("routes in a VRF");
    }
    String destination = next(rest, "a prefix");
    List<String> words = new ArrayList<>();
    words.add(
        destination.contains("/")
            ? destination
            : MaskedPrefixes.of(destination, next(rest, "a netmask")).toString());
    boolean hasTarget = false;
    while (!rest.isEmpty() && !rest.getFirst().startsWith("!")) {
      hasTarget |= translateWord(rest.removeFirst(), rest, words);
    }
    if (!hasTarget) {
      throw new IllegalArgumentException("'ip route' needs a gateway, an interface or Null0");
    }
    return words;
  }

  /** Returns whether the word says where packets go. */
  private static boolean translateWord(String word, Deque<String> rest, List<String> words) {
    if (INTERFACE_KIND.matcher(word).matches()
        && !rest.isEmpty()
        && Cells.isNumber(rest.getFirst())) {
      if (!word.equalsIgnoreCase("null")) {
        throw new IllegalArgumentException(
            "%s may be the interface's number or a distance; write %s, or put a gateway between them"
                .formatted(rest.getFirst(), Terminal.quote(word + rest.getFirst())));
      }
      return translateWord(word + rest.removeFirst(), rest, words);
    }
    switch (word.toLowerCase(Locale.ROOT)) {
      case "null0", "blackhole", "reject" -> {
        words.addFirst(word.equalsIgnoreCase("reject") ? "unreachable" : "blackhole");
        return true;
      }
      case "name", "tag", "track", "color" -> next(rest, "a value after " + Terminal.quote(word));
      case "permanent", "unicast" -> {}
      case "onlink" -> words.add(word);
      case "table", "metric", "weight" ->
          words.addAll(List.of(word, next(rest, "a value after " + Terminal.quote(word))));
      case "from" -> throw new UnsupportedRouteException("source-specific routes ('from')");
      case "label", "segments" -> throw new UnsupportedRouteException("MPLS and SRv6 routes");
      case "dhcp", "multicast", "bfd" ->
          throw new UnsupportedRouteException("static routes with " + Terminal.quote(word));
      case "via", "dev" ->
          throw new IllegalArgumentException("Linux's 'ip route' needs 'add' before the prefix");
      default -> {
        boolean distance = Cells.isNumber(word);
        words.add(distance ? "distance" : RouteGrammar.looksLikeAddress(word) ? "via" : "dev");
        words.add(word);
        return !distance;
      }
    }
    return false;
  }

  private static String next(Deque<String> rest, String what) {
    if (rest.isEmpty()) {
      throw new IllegalArgumentException("'ip route' needs " + what);
    }
    return rest.removeFirst();
  }
}
