package dev.trieway.bench.report;

import java.math.BigDecimal;
import java.math.MathContext;
import java.util.Locale;

/** Numbers as reports print them. */
public final class Numbers {
  private Numbers() {}

  /** Three significant digits, or a whole number with separators from a thousand up. */
  public static String format(double value) {
    if (Math.abs(value) >= 1000) {
      return String.format(Locale.ROOT, "%,.0f", value);
    }
    return new BigDecimal(value, new MathContext(3)).stripTrailingZeros().toPlainString();
  }

  /** The median with its unit, then the least and greatest sample if they differ. */
  static String summary(Samples samples, String unit) {
    String median = format(samples.median()) + " " + unit;
    return samples.min() == samples.max()
        ? median
        : median + " (" + format(samples.min()) + " to " + format(samples.max()) + ")";
  }
}
