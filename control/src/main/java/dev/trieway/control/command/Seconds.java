package dev.trieway.control.command;

import java.time.Duration;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Reads an option that is a number of seconds, such as 10 or 0.5. */
public final class Seconds implements ITypeConverter<Duration> {
  @Override
  public Duration convert(String text) {
    if (!text.matches("\\d{1,7}(\\.\\d{1,9})?") || Double.parseDouble(text) < 0.01) {
      throw new TypeConversionException(
          "'" + text + "' is not a number of seconds from 0.01 to 9999999");
    }
    return Duration.ofMillis(Math.round(Double.parseDouble(text) * 1000));
  }
}
