package dev.trieway.config.route;

import dev.trieway.config.problem.Terminal;
import java.util.Locale;

/** Routing tables have Linux's numbers: 1 to 2^32 - 1, held in an int as unsigned. */
public final class TableIds {
  public static final int DEFAULT = 253;
  public static final int MAIN = 254;
  public static final int LOCAL = 255;

  private TableIds() {}

  /**
   * {@return the table with this number, or named main, local or default}
   *
   * @throws IllegalArgumentException with the cause, for anything else
   */
  public static int parse(String text) {
    return switch (text.toLowerCase(Locale.ROOT)) {
      case "main", "unspec", "0" -> MAIN;
      case "local" -> LOCAL;
      case "default" -> DEFAULT;
      default -> {
        if (!text.matches("\\d+|0[xX]\\p{XDigit}+")) {
          throw new UnsupportedRouteException(
              "tables other than 'main' go by number; names such as " + Terminal.quote(text));
        }
        yield (int) RouteNumbers.parse("table", text, 1, 0xffff_ffffL);
      }
    };
  }

  public static String name(int table) {
    return switch (table) {
      case MAIN -> "main";
      case LOCAL -> "local";
      case DEFAULT -> "default";
      default -> Integer.toUnsignedString(table);
    };
  }
}
