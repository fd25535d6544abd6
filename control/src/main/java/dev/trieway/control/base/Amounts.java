package dev.trieway.control.base;

import java.util.Locale;

/** Numbers in messages. */
public final class Amounts {
  private Amounts() {}

  /** {@return the number with its digits grouped, as in 1,062,046} */
  public static String grouped(long number) {
    StringBuilder text = new StringBuilder().append(number);
    for (int at = text.length() - 3; at > (number < 0 ? 1 : 0); at -= 3) {
      text.insert(at, ',');
    }
    return text.toString();
  }

  /** {@return the count and the noun, as in "1 route" and "2,000 routes"} */
  public static String counted(long count, String noun) {
    return grouped(count) + " " + noun + (count == 1 ? "" : "s");
  }

  /** {@return a size such as "512 B" or "4.2 MB"} */
  public static String bytes(long bytes) {
    if (bytes < 1000) {
      return bytes + " B";
    }
    int power = Math.min(5, (Long.toString(bytes).length() - 1) / 3);
    return String.format(
        Locale.ROOT, "%.1f %cB", bytes / Math.pow(1000, power), "kMGTP".charAt(power - 1));
  }
}
