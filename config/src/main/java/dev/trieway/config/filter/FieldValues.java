package dev.trieway.config.filter;

import dev.trieway.config.problem.Suggestions;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.ProtocolNames;
import dev.trieway.config.route.RouteNumbers;
import dev.trieway.forwarder.policy.RuleField;
import java.util.BitSet;
import java.util.Collection;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeSet;
import java.util.stream.IntStream;

/**
 * Reads the lists of numbers and names in a rule. Each method throws {@link
 * IllegalArgumentException} with the cause.
 */
public final class FieldValues {
  /** From the lowest bit up. */
  private static final List<String> TCP_FLAGS =
      List.of("fin", "syn", "rst", "psh", "ack", "urg", "ece", "cwr");

  private static final int V6 = RuleField.ICMPV6;
  private static final Map<String, List<Integer>> ICMP_TYPES =
      Map.of(
          "echo-reply", List.of(0, V6 + 129),
          "destination-unreachable", List.of(3, V6 + 1),
          "packet-too-big", List.of(V6 + 2),
          "redirect", List.of(5, V6 + 137),
          "echo-request", List.of(8, V6 + 128),
          "time-exceeded", List.of(11, V6 + 3),
          "parameter-problem", List.of(12, V6 + 4),
          "timestamp-request", List.of(13),
          "timestamp-reply", List.of(14));

  private FieldValues() {}

  /** {@return the bytes that have the named flags, and lack those named after a "!"} */
  public static BitSet tcpFlags(String list) {
    BitSet bytes = new BitSet();
    bytes.set(0, RuleField.TCP_FLAGS.size());
    for (String item : items(list.toLowerCase(Locale.ROOT))) {
      boolean clear = item.startsWith("!");
      int bit = TCP_FLAGS.indexOf(item.substring(clear ? 1 : 0));
      if (bit < 0) {
        throw unknown("TCP flag", item, TCP_FLAGS);
      }
      IntStream.range(0, RuleField.TCP_FLAGS.size())
          .filter(flags -> ((flags >>> bit & 1) != 0) == clear)
          .forEach(bytes::clear);
    }
    return bytes;
  }

  /**
   * {@return values of {@link RuleField#ICMP_TYPE}} A name has its number in each family, and a
   * number is for both.
   */
  public static BitSet icmpTypes(String list) {
    BitSet types = new BitSet();
    for (String item : items(list.toLowerCase(Locale.ROOT))) {
      List<Integer> named = ICMP_TYPES.get(item);
      if (named != null) {
        named.forEach(types::set);
      } else if (Character.isDigit(item.charAt(0))) {
        numbers("icmp-type", item, 255).stream()
            .forEach(type -> {
              types.set(type);
              types.set(V6 + type);
            });
      } else {
        throw unknown("ICMP type", item, new TreeSet<>(ICMP_TYPES.keySet()));
      }
    }
    return types;
  }

  static BitSet protocols(String list) {
    BitSet protocols = new BitSet();
    items(list).forEach(item -> protocols.set(ProtocolNames.parse("proto", item)));
    return protocols;
  }

  static BitSet dscps(String list) {
    BitSet dscps = new BitSet();
    for (String item : items(list)) {
      if (item.matches("(?i)cs[0-7]|af[1-4][1-3]|ef|le")) {
        dscps.set(RouteNumbers.tos(item) >> 2);
      } else {
        dscps.or(numbers("dscp", item, 63));
      }
    }
    return dscps;
  }

  static BitSet numbers(String what, String list, int max) {
    BitSet numbers = new BitSet();
    for (String item : items(list)) {
      int hyphen = item.indexOf('-', 1);
      int first =
          (int) RouteNumbers.parse(what, hyphen < 0 ? item : item.substring(0, hyphen), 0, max);
      int last =
          hyphen < 0 ? first : (int) RouteNumbers.parse(what, item.substring(hyphen + 1), 0, max);
      if (last < first) {
        throw new IllegalArgumentException("the range " + item + " ends before it starts");
      }
      numbers.set(first, last + 1);
    }
    return numbers;
  }

  static List<String> items(String list) {
    List<String> items = List.of(list.split(",", -1));
    if (items.contains("")) {
      throw new IllegalArgumentException("the list " + Terminal.quote(list) + " has an empty item");
    }
    return items;
  }

  static IllegalArgumentException unknown(String what, String word, Collection<String> known) {
    String hint = Suggestions.hint(word, known);
    return new IllegalArgumentException(
        "unknown "
            + what
            + " "
            + Terminal.quote(word)
            + (hint.isEmpty() ? "; there are " + String.join(", ", known) : hint));
  }
}
