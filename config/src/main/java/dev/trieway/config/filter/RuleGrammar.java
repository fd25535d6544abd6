package dev.trieway.config.filter;

import dev.trieway.config.problem.Suggestions;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.AddressParser;
import dev.trieway.config.route.Tokenizer;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.policy.Match;
import dev.trieway.forwarder.policy.Rule;
import dev.trieway.forwarder.policy.RuleField;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Reads a rule.
 *
 * <pre>
 * accept | drop | limit RATE [burst TIME]
 *   [ipv4 | ipv6] [from ADDRESSES] [to ADDRESSES] [proto P] [sport N] [dport N] [tcp-flags F]
 *   [icmp-type T] [dscp N] [length N] [fragment]
 * </pre>
 *
 * A value may be a list with commas, and a number a range with a hyphen.
 */
public final class RuleGrammar {
  private static final List<String> VERDICTS = List.of("accept", "drop", "limit");
  private static final List<String> KEYWORDS =
      List.of(
          "from",
          "to",
          "proto",
          "sport",
          "dport",
          "tcp-flags",
          "icmp-type",
          "dscp",
          "length",
          "fragment",
          "ipv4",
          "ipv6");

  private static final Pattern RATE =
      Pattern.compile("(\\d{1,13}(?:\\.\\d{1,9})?)([kmg]?)(bit|pps)");
  private static final Pattern TIME = Pattern.compile("(\\d{1,5})(ms|s)");

  /** TCP loses the rate for as long as it waits for a timeout, and needs to make that up. */
  private static final Duration BURST = Duration.ofMillis(500);

  private static final Duration LONGEST_BURST = Duration.ofMinutes(1);

  private final Deque<String> words;
  private final Set<String> sets;

  private RuleGrammar(List<String> words, Set<String> sets) {
    this.words = new ArrayDeque<>(words);
    this.sets = sets;
  }

  /**
   * {@return the rule}
   *
   * @param sets the names that may follow an {@code @}
   * @throws IllegalArgumentException with the cause
   */
  public static Rule parse(String text, Set<String> sets) {
    List<String> words =
        Tokenizer.split(
            String.join(" ", Tokenizer.split(text)).replace(" ,", ",").replace(", ", ","));
    RuleGrammar grammar = new RuleGrammar(words, sets);
    return new Rule(String.join(" ", words), grammar.verdict(), grammar.match());
  }

  private Rule.Verdict verdict() {
    String word = words.isEmpty() ? "" : words.removeFirst();
    return switch (lower(word)) {
      case "accept" -> Rule.Plain.ACCEPT;
      case "drop" -> Rule.Plain.DROP;
      case "limit" -> limit();
      default ->
          throw new IllegalArgumentException(
              "a rule starts with accept, drop or limit, not "
                  + Terminal.quote(word)
                  + Suggestions.hint(word, VERDICTS));
    };
  }

  private Rule.Limit limit() {
    String text = value("limit");
    Matcher rate = RATE.matcher(lower(text));
    if (!rate.matches()) {
      throw new IllegalArgumentException(
          "a rate is a number with bit, kbit, mbit, gbit, pps, kpps or mpps, as in 10mbit, not "
              + Terminal.quote(text));
    }
    boolean inBits = rate.group(3).equals("bit");
    int power = rate.group(2).isEmpty() ? 0 : 1 + "kmg".indexOf(rate.group(2));
    double perSecond = Double.parseDouble(rate.group(1)) * Math.pow(1000, power);
    if (perSecond < (inBits ? 1e3 : 1) || perSecond > (inBits ? 400e9 : 100e6)) {
      throw new IllegalArgumentException(
          "a rate is from 1kbit to 400gbit, or from 1pps to 100mpps, not " + text);
    }
    boolean hasBurst = !words.isEmpty() && lower(words.getFirst()).equals("burst");
    return new Rule.Limit(
        Math.round(perSecond), inBits, hasBurst ? burst(value(words.removeFirst())) : BURST);
  }

  private static Duration burst(String text) {
    Matcher time = TIME.matcher(lower(text));
    if (time.matches()) {
      Duration burst =
          Duration.ofMillis(Long.parseLong(time.group(1)) * (time.group(2).equals("s") ? 1000 : 1));
      if (burst.isPositive() && burst.compareTo(LONGEST_BURST) <= 0) {
        return burst;
      }
    }
    throw new IllegalArgumentException(
        "a burst is a time from 1ms to 60s, not " + Terminal.quote(text));
  }

  private Match match() {
    Match match = Match.ANY;
    Set<String> seen = new HashSet<>();
    while (!words.isEmpty()) {
      String word = words.removeFirst();
      String keyword = lower(word);
      if (!seen.add(keyword)) {
        throw new IllegalArgumentException(
            "'" + keyword + "' is given twice; list its values with commas");
      }
      match =
          switch (keyword) {
            case "ipv4" -> match.with(RuleField.FAMILY, 0, 0);
            case "ipv6" -> match.with(RuleField.FAMILY, 1, 1);
            case "fragment" -> match.with(RuleField.FRAGMENT, RuleField.FIRST, RuleField.LATER);
            case "from" -> match.withFrom(addresses(value(keyword)));
            case "to" -> match.withTo(addresses(value(keyword)));
            case "proto" -> match.with(RuleField.PROTOCOL, FieldValues.protocols(value(keyword)));
            case "sport" -> match.with(RuleField.SOURCE_PORT, numbers(keyword));
            case "dport" -> match.with(RuleField.DESTINATION_PORT, numbers(keyword));
            case "length" -> match.with(RuleField.LENGTH, numbers(keyword));
            case "dscp" -> match.with(RuleField.DSCP, FieldValues.dscps(value(keyword)));
            case "tcp-flags" ->
                match.with(RuleField.TCP_FLAGS, FieldValues.tcpFlags(value(keyword)));
            case "icmp-type" ->
                match.with(RuleField.ICMP_TYPE, FieldValues.icmpTypes(value(keyword)));
            default -> throw FieldValues.unknown("word", word, KEYWORDS);
          };
    }
    return match;
  }

  private BitSet numbers(String keyword) {
    return FieldValues.numbers(keyword, value(keyword), 65_535);
  }

  private Match.Addresses addresses(String list) {
    List<Prefix> prefixes = new ArrayList<>();
    List<String> names = new ArrayList<>();
    for (String item : FieldValues.items(list)) {
      if (!item.startsWith("@")) {
        if (sets.contains(item)) {
          throw new IllegalArgumentException("a set is written with an at sign: @" + item);
        }
        prefixes.add(AddressParser.prefix(item));
      } else if (sets.contains(item.substring(1))) {
        names.add(item.substring(1));
      } else {
        throw new IllegalArgumentException(
            "[sets] has no "
                + Terminal.quote(item.substring(1))
                + Suggestions.hint(item.substring(1), sets));
      }
    }
    return new Match.Addresses(prefixes, names);
  }

  private String value(String keyword) {
    if (words.isEmpty()) {
      throw new IllegalArgumentException("'" + keyword + "' needs a value");
    }
    return words.removeFirst();
  }

  private static String lower(String word) {
    return word.toLowerCase(Locale.ROOT);
  }
}
