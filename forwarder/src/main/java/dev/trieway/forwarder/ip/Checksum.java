package dev.trieway.forwarder.ip;

import dev.trieway.forwarder.memory.Mem;

/**
 * The Internet checksum. Sums are of little-endian words and are stored the same way, which gives
 * the right bytes (RFC 1071 section 2 B).
 */
public final class Checksum {
  private Checksum() {}

  /** {@return the unfolded sum of a range} */
  public static long sum(long address, int length) {
    long sum = 0;
    int at = 0;
    for (; at <= length - 8; at += 8) {
      long word = Mem.getLong(address + at);
      sum += (word & 0xFFFFFFFFL) + (word >>> 32);
    }
    for (; at < length; at++) {
      sum += (long) Mem.getU8(address + at) << (8 * (at & 1));
    }
    return sum;
  }

  /** {@return a sum below 2^48 as 16 bits} A range with a right checksum gives 0xFFFF. */
  public static int fold(long sum) {
    long narrow = (sum & 0xFFFF) + (sum >>> 16 & 0xFFFF) + (sum >>> 32);
    narrow = (narrow & 0xFFFF) + (narrow >>> 16);
    return (int) ((narrow & 0xFFFF) + (narrow >>> 16));
  }

  /** {@return the term that a 16-bit number in network order adds to a sum} */
  public static int term(int value) {
    return Character.reverseBytes((char) value);
  }

  /** {@return the sum of the pseudo-header for the IP header at this address} */
  public static long pseudoHeader(long ip, boolean ipv6, int protocol, int length) {
    long addresses = ipv6 ? sum(ip + Ipv6.SOURCE, 32) : sum(ip + Ipv4.SOURCE, 8);
    return addresses + term(protocol) + term(length);
  }

  /**
   * Finishes a checksum whose field holds the pseudo-header's sum. Zero is written as 0xFFFF, since
   * to UDP it would mean that there is none.
   */
  public static void finish(long start, int length, int fieldOffset) {
    int checksum = ~fold(sum(start, length)) & 0xFFFF;
    Mem.putU16(start + fieldOffset, checksum | ((checksum - 1) >>> 16));
  }
}
