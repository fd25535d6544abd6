package dev.trieway.forwarder.ip;

import dev.trieway.forwarder.memory.Mem;

/**
 * The hop-by-hop options header (RFC 8200 section 4.2). The router acts on no option, so the two
 * high bits of each type say whether the packet may go on.
 */
public final class HopByHopOptions {
  /** From {@link #check}: the packet may go on. */
  public static final int GOOD = 0;

  /** From {@link #check}: drop the packet without an ICMP error. */
  public static final int DISCARD = -1;

  private static final int PAD1 = 0;

  private HopByHopOptions() {}

  /** {@return {@link #GOOD}, {@link #DISCARD}, or the offset of an option to report} */
  public static int check(long ip, int length) {
    if (length < Ipv6.HEADER + 8) {
      return DISCARD;
    }
    int end = Ipv6.HEADER + 8 + 8 * Mem.getU8(ip + Ipv6.HEADER + 1);
    if (end > length) {
      return DISCARD;
    }
    int at = Ipv6.HEADER + 2;
    while (at < end) {
      int type = Mem.getU8(ip + at);
      int size = type == PAD1 ? 1 : 2 + (at + 1 < end ? Mem.getU8(ip + at + 1) : 0);
      if (at + size > end || type >>> 6 == 1) {
        return DISCARD;
      }
      if (type >>> 6 != 0) {
        return at;
      }
      at += size;
    }
    return GOOD;
  }
}
