package dev.trieway.config;

import dev.trieway.config.problem.Terminal;
import java.nio.ByteBuffer;
import java.util.HexFormat;

/**
 * An Ethernet address.
 *
 * @param bits the lower 48, with the first byte on the wire as the most significant
 */
public record Mac(long bits) {
  /**
   * {@return the address written as six pairs of hexadecimal digits with colons or hyphens}
   *
   * @throws IllegalArgumentException with the cause, for anything else
   */
  public static Mac parse(String text) {
    if (!text.matches("\\p{XDigit}{2}([:-]\\p{XDigit}{2}){5}")) {
      throw new IllegalArgumentException(
          Terminal.quote(text) + " is not a MAC address such as 02:00:00:00:00:01");
    }
    return new Mac(Long.parseLong(text.replaceAll("[:-]", ""), 16));
  }

  /** {@return whether this can be one station's address: not a group's, and not zero} */
  public boolean isUnicast() {
    return bits != 0 && (bits >>> 40 & 1) == 0;
  }

  @Override
  public String toString() {
    return HexFormat.ofDelimiter(":").formatHex(ByteBuffer.allocate(8).putLong(bits).array(), 2, 8);
  }
}
