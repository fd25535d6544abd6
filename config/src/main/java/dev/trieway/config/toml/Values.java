package dev.trieway.config.toml;

import dev.trieway.config.input.TextInput;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.AddressParser;
import dev.trieway.config.route.RouteNumbers;
import dev.trieway.config.route.TableIds;
import dev.trieway.fib.Address;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.tomlj.TomlArray;
import org.tomlj.TomlTable;

/** Readers of TOML values. Each throws {@link IllegalArgumentException} with the cause. */
final class Values {
  private static final Pattern DURATION = Pattern.compile("(\\d{1,9}(?:\\.\\d{1,9})?) ?(ms|s|m|h)");
  private static final Pattern SIZE = Pattern.compile("(?i)(\\d{1,12}) ?(?:([KMG])(i?))?B");
  private static final Pattern ENDPOINT = Pattern.compile("(?:\\[(.*)\\]:|([^:]*):)?([^:.\\]]*)");
  private static final Duration LONGEST_DURATION = Duration.ofDays(1);

  /** IFNAMSIZ, less the final zero byte. */
  private static final int LONGEST_INTERFACE_NAME = 15;

  private Values() {}

  static <T> T as(Class<T> type, Object value) {
    if (!type.isInstance(value)) {
      throw new IllegalArgumentException(
          "expected "
              + kind(type)
              + ", not "
              + (value instanceof String text
                  ? "the string " + Terminal.quote(text)
                  : kind(value.getClass())));
    }
    return type.cast(value);
  }

  static String string(Object value) {
    String text = as(String.class, value);
    TextInput.checkDecoded(text);
    if (text.isBlank()) {
      throw new IllegalArgumentException("the string is empty");
    }
    return text;
  }

  static String stringOrNumber(Object value) {
    return value instanceof Long ? value.toString() : string(value);
  }

  static boolean bool(Object value) {
    return as(Boolean.class, value);
  }

  static Function<Object, Integer> integer(long min, long max) {
    return value -> {
      long number = as(Long.class, value);
      if (number < min || number > max) {
        throw new IllegalArgumentException(number + " is not from " + min + " to " + max);
      }
      return (int) number;
    };
  }

  static Function<Object, String> oneOf(List<String> words) {
    return value -> {
      String word = string(value).toLowerCase(Locale.ROOT);
      if (!words.contains(word)) {
        throw new IllegalArgumentException(
            Terminal.quote(string(value)) + " is not one of " + String.join(", ", words));
      }
      return word;
    };
  }

  static int table(Object value) {
    return value instanceof String name
        ? TableIds.parse(name)
        : integer(1, 0xffff_ffffL).apply(value);
  }

  /** A number of seconds, or a string with a unit. */
  static Duration duration(Object value) {
    Matcher matcher = DURATION.matcher(value instanceof Number ? value + "s" : string(value));
    if (!matcher.matches()) {
      throw new IllegalArgumentException("expected a time such as \"500ms\", \"3s\" or \"2m\"");
    }
    long unitMs =
        switch (matcher.group(2)) {
          case "ms" -> 1;
          case "s" -> 1000;
          case "m" -> 60_000;
          default -> 3_600_000;
        };
    Duration duration =
        Duration.ofMillis(Math.round(Double.parseDouble(matcher.group(1)) * unitMs));
    if (duration.compareTo(LONGEST_DURATION) > 0) {
      throw new IllegalArgumentException("the longest time is 24 hours");
    }
    return duration;
  }

  /** A number of bytes, or a string with a unit. */
  static long size(Object value) {
    Matcher matcher = SIZE.matcher(value instanceof Long ? value + "B" : string(value));
    if (!matcher.matches()) {
      throw new IllegalArgumentException("expected a size such as \"256MiB\" or \"2GB\"");
    }
    String unit = matcher.group(2);
    int power = unit == null ? 0 : "KMG".indexOf(unit.toUpperCase(Locale.ROOT)) + 1;
    double scale = Math.pow(power > 0 && matcher.group(3).isEmpty() ? 1000 : 1024, power);
    return (long) (Long.parseLong(matcher.group(1)) * scale);
  }

  /** ADDRESS:PORT or [ADDRESS]:PORT. A port alone is on loopback. It never asks DNS. */
  static InetSocketAddress endpoint(Object value) {
    String text = stringOrNumber(value);
    Matcher matcher = ENDPOINT.matcher(text);
    if (!matcher.matches()) {
      throw new IllegalArgumentException(
          Terminal.quote(text) + " is not ADDRESS:PORT, as in 127.0.0.1:7001 or [::1]:7001");
    }
    String host = matcher.group(1) != null ? matcher.group(1) : matcher.group(2);
    boolean loopback = host == null || host.isEmpty() || host.equals("localhost");
    Address address = AddressParser.address(loopback ? "127.0.0.1" : host);
    int port = (int) RouteNumbers.parse("the port", matcher.group(3), 0, 65_535);
    return new InetSocketAddress(address.toInetAddress(), port);
  }

  static Path path(Object value, Path folder) {
    if (string(value).indexOf('\0') >= 0) {
      throw new IllegalArgumentException("a path cannot have a zero byte");
    }
    return folder.resolve(string(value));
  }

  static String interfaceName(Object value) {
    String name = string(value);
    if (name.getBytes(StandardCharsets.UTF_8).length > LONGEST_INTERFACE_NAME
        || !name.matches("[^\\s/:\\p{Cntrl}]+")
        || name.matches("\\.\\.?")) {
      throw new IllegalArgumentException(
          Terminal.quote(name)
              + " cannot name a Linux interface: at most 15 bytes, with no blank, '/' or ':'");
    }
    return name;
  }

  private static String kind(Class<?> type) {
    if (TomlArray.class.isAssignableFrom(type)) {
      return "an array in [ ]";
    }
    if (TomlTable.class.isAssignableFrom(type)) {
      return "a table";
    }
    return switch (type.getSimpleName()) {
      case "String" -> "a string in quotes";
      case "Long" -> "a whole number";
      case "Double" -> "a fraction";
      case "Boolean" -> "true or false";
      default -> "a date or time";
    };
  }
}
