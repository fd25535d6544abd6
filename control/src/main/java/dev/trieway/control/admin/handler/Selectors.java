package dev.trieway.control.admin.handler;

import dev.trieway.config.filter.FieldValues;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.AddressParser;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.ProtocolNames;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.RouteNumbers;
import dev.trieway.config.route.RouteType;
import dev.trieway.config.route.TableIds;
import dev.trieway.config.route.Tokenizer;
import dev.trieway.control.routing.RouteFilter;
import dev.trieway.control.routing.Source;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.policy.RuleField;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Reads the words after {@code route show}, {@code route flush} and {@code route get}. */
final class Selectors {
  private final Deque<String> words;
  private final Map<String, String> values = new HashMap<>();

  /**
   * Whether {@code via inet} or {@code via inet6} was typed. Only IPv4 routes print that, so {@code
   * default} then means IPv4.
   */
  private boolean gatewayFamilyNamed;

  /** A packet to look up. Without a table, it is the one of the port that it comes in on. */
  record Probe(
      Flow flow,
      @Nullable Integer table,
      @Nullable String port,
      int length,
      int tcpFlags,
      int icmpType) {}

  /**
   * {@code keys} maps each keyword or alias to its canonical keyword. A bare address is the value
   * of "to".
   */
  private Selectors(List<String> typed, Map<String, String> keys) {
    words = new ArrayDeque<>(typed);
    while (!words.isEmpty()) {
      String word = words.removeFirst();
      String key = keys.get(word.toLowerCase(Locale.ROOT));
      if (key != null) {
        put(key, value(word));
      } else if (RouteGrammar.looksLikeAddress(word)
          || word.equals("default")
          || word.equals("all")) {
        put("to", word);
      } else {
        throw new IllegalArgumentException(
            "unknown word "
                + Terminal.quote(word)
                + "; there are "
                + String.join(", ", new TreeSet<>(keys.keySet())));
      }
    }
  }

  static RouteFilter filter(RouteCalls.Selector selector) {
    Selectors typed =
        new Selectors(
            selector.words(),
            keys(
                "root table via dev type source to",
                Map.of("exact", "to", "proto", "source", "protocol", "source")));
    Family family = selector.family();
    Address gateway = typed.get("via", AddressParser::address);
    String dev = typed.get("dev", name -> name);
    Function<String, Prefix> prefix =
        text ->
            text.equals("default")
                ? Prefix.all(typed.familyOfDefault(family, gateway))
                : AddressParser.prefix(text);
    typed.values.remove("to", "all");
    typed.values.remove("table", "all");
    typed.values.remove("source", "all");
    return new RouteFilter(
        typed.get("table", TableIds::parse),
        family,
        Objects.requireNonNullElse(typed.get("source", Selectors::sources), Set.of()),
        typed.get("root", prefix),
        typed.get("to", prefix),
        gateway == null && dev == null ? null : NextHop.of(gateway, dev),
        typed.get("type", text -> named("type", RouteType.values(), text)));
  }

  /**
   * {@return the sources of {@code route resync [source] [NAME]}; without a name, both daemons'}
   */
  static Set<Source> daemons(RouteCalls.Selector selector) {
    Source[] daemons = {Source.FPM, Source.KERNEL};
    List<String> names = selector.words().stream().filter(word -> !word.equals("source")).toList();
    return names.isEmpty()
        ? Set.of(daemons)
        : Set.copyOf(names.stream().map(name -> named("daemon's source", daemons, name)).toList());
  }

  static Probe probe(RouteCalls.Selector selector) {
    Selectors typed =
        new Selectors(
            selector.words(),
            keys(
                "to from iif table tos dscp ipproto sport dport length tcp-flags icmp-type",
                Map.of("dsfield", "tos")));
    Address destination = typed.get("to", AddressParser::address);
    if (destination == null) {
      throw new IllegalArgumentException("'route get' needs an address");
    }
    Address source =
        Objects.requireNonNullElse(
            typed.get("from", AddressParser::address), Prefix.all(destination.family()).address());
    if (source.family() != destination.family()) {
      throw new IllegalArgumentException(source + " and " + destination + " differ in family");
    }
    Integer tos = typed.get("tos", RouteNumbers::tos);
    if (tos != null && typed.values.containsKey("dscp")) {
      throw new IllegalArgumentException("give tos or dscp, not both");
    }
    Flow flow =
        new Flow(
            source,
            destination,
            tos != null ? tos >> 2 : typed.number("dscp", 63),
            ProtocolNames.parse("ipproto", typed.values.getOrDefault("ipproto", "0")),
            typed.number("sport", 0xffff),
            typed.number("dport", 0xffff));
    int firstType = flow.protocol() == IpProtocol.ICMPV6 ? RuleField.ICMPV6 : 0;
    typed.values.putIfAbsent("length", "100");
    return new Probe(
        flow,
        typed.get("table", TableIds::parse),
        typed.get("iif", name -> name),
        typed.number("length", 0xffff),
        FieldValues.tcpFlags(typed.values.getOrDefault("tcp-flags", "syn")).nextSetBit(0),
        FieldValues.icmpTypes(typed.values.getOrDefault("icmp-type", "echo-request"))
                .nextSetBit(firstType)
            & 0xff);
  }

  private static Map<String, String> keys(String plain, Map<String, String> aliases) {
    Map<String, String> keys = new HashMap<>(aliases);
    Tokenizer.split(plain).forEach(key -> keys.put(key, key));
    return keys;
  }

  private Family familyOfDefault(@Nullable Family asked, @Nullable Address gateway) {
    if (asked != null) {
      return asked;
    }
    return gateway == null || gatewayFamilyNamed ? Family.IPV4 : gateway.family();
  }

  private static Set<Source> sources(String text) {
    return text.equals("static") ? Source.STATIC : Set.of(named("source", Source.values(), text));
  }

  private static <T> T named(String what, T[] choices, String text) {
    for (T choice : choices) {
      if (choice.toString().equalsIgnoreCase(text)) {
        return choice;
      }
    }
    throw new IllegalArgumentException(
        "a " + what + " is one of " + Arrays.toString(choices) + ", not " + Terminal.quote(text));
  }

  private String value(String key) {
    if (key.equals("via") && ("inet".equals(words.peek()) || "inet6".equals(words.peek()))) {
      words.removeFirst();
      gatewayFamilyNamed = true;
    }
    if (words.isEmpty()) {
      throw new IllegalArgumentException("'" + key + "' needs a value");
    }
    return words.removeFirst();
  }

  private void put(String key, String value) {
    if (values.put(key, value) != null) {
      throw new IllegalArgumentException(
          (key.equals("to") ? "the destination" : "'" + key + "'") + " is given twice");
    }
  }

  private <T> @Nullable T get(String key, Function<String, T> parser) {
    String text = values.get(key);
    return text == null ? null : parser.apply(text);
  }

  private int number(String key, int max) {
    return (int) RouteNumbers.parse(key, values.getOrDefault(key, "0"), 0, max);
  }
}
