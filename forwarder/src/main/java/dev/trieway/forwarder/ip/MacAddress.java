package dev.trieway.forwarder.ip;

import java.nio.ByteBuffer;
import java.util.HexFormat;

/**
 * An Ethernet address.
 *
 * @param bits the 48 bits, with the first byte on the wire highest
 */
public record MacAddress(long bits) {
  /** The address of a port that has none. */
  public static final MacAddress NONE = new MacAddress(0);

  public MacAddress {
    if (bits >>> 48 != 0) {
      throw new IllegalArgumentException("a MAC address has 48 bits");
    }
  }

  /**
   * {@return the address written as six pairs of hexadecimal digits with colons or hyphens}
   *
   * @throws IllegalArgumentException for anything else
   */
  public static MacAddress parse(String text) {
    if (!text.matches("\\p{XDigit}{2}([:-]\\p{XDigit}{2}){5}")) {
      throw new IllegalArgumentException("a MAC address is written as 02:00:00:00:00:01");
    }
    return new MacAddress(Long.parseLong(text.replaceAll("[:-]", ""), 16));
  }

  /** {@return whether this can be one station's address: not a group's, and not zero} */
  public boolean isUnicast() {
    return bits != 0 && (bits >>> 40 & 1) == 0;
  }

  public byte[] toBytes() {
    byte[] bytes = new byte[6];
    ByteBuffer.allocate(8).putLong(bits).get(2, bytes);
    return bytes;
  }

  /** {@return the address as a little-endian load from a frame gives it, in the low 48 bits} */
  public long wireBits() {
    return Long.reverseBytes(bits << 16);
  }

  @Override
  public String toString() {
    return HexFormat.ofDelimiter(":").formatHex(toBytes());
  }
}
