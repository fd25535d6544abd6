package dev.trieway.forwarder.ip;

import dev.trieway.forwarder.memory.Mem;
import java.util.concurrent.TimeUnit;

/**
 * IPv4 options (RFC 791, RFC 1812 section 5.3.13). Unknown ones pass unchanged.
 *
 * <p>A peer may rewrite the header between two calls, so each checks every bound for itself.
 */
public final class Ipv4Options {
  /** From {@link #check}: the packet may go on. */
  public static final int GOOD = 0;

  /** From {@link #check}: the packet has a source route. */
  public static final int SOURCE_ROUTED = -1;

  private static final int END = 0;
  private static final int NOP = 1;
  private static final int RECORD_ROUTE = 7;
  private static final int TIMESTAMP = 68;
  private static final int LOOSE_SOURCE_ROUTE = 131;
  private static final int STRICT_SOURCE_ROUTE = 137;
  private static final int COPIED = 0x80;

  private static final int TIMES_ONLY = 0;
  private static final int ADDRESSES_AND_TIMES = 1;
  private static final int PRESPECIFIED = 3;

  private Ipv4Options() {}

  /** {@return {@link #GOOD}, {@link #SOURCE_ROUTED}, or the offset of a faulty byte} */
  public static int check(long ip, int headerLength) {
    return walk(ip, headerLength, false, 0);
  }

  /**
   * Adds the router to Record Route and Timestamp options. The caller must recompute the checksum.
   */
  public static void record(long ip, int headerLength, int routerAddress) {
    walk(ip, headerLength, true, routerAddress);
  }

  /**
   * Overwrites with NOPs the options that only a first fragment carries. The caller must recompute
   * the checksum.
   */
  public static void clearUncopied(long ip, int headerLength) {
    int at = Ipv4.HEADER;
    while (at + 1 < headerLength && Mem.getU8(ip + at) != END) {
      int type = Mem.getU8(ip + at);
      int length = type == NOP ? 1 : Math.clamp(Mem.getU8(ip + at + 1), 2, headerLength - at);
      for (int i = 0; (type & COPIED) == 0 && i < length; i++) {
        Mem.putU8(ip + at + i, NOP);
      }
      at += length;
    }
  }

  private static int walk(long ip, int headerLength, boolean write, int address) {
    int verdict = GOOD;
    int at = Ipv4.HEADER;
    while (at < headerLength && Mem.getU8(ip + at) != END) {
      int type = Mem.getU8(ip + at);
      if (type == NOP) {
        at++;
        continue;
      }
      int length = at + 1 < headerLength ? Mem.getU8(ip + at + 1) : 0;
      if (length < 2 || at + length > headerLength) {
        return at;
      }
      int fault = GOOD;
      switch (type) {
        case RECORD_ROUTE -> fault = recordRoute(ip + at, length, write, address);
        case TIMESTAMP -> fault = timestamp(ip + at, length, write, address);
        case LOOSE_SOURCE_ROUTE, STRICT_SOURCE_ROUTE -> verdict = SOURCE_ROUTED;
        default -> {}
      }
      if (fault != GOOD) {
        return at + fault;
      }
      at += length;
    }
    return verdict;
  }

  /** Type, length, a pointer from 1 to the next free byte, then addresses. */
  private static int recordRoute(long option, int length, boolean write, int address) {
    if (length < 3) {
      return 1;
    }
    int pointer = Mem.getU8(option + 2);
    boolean full = pointer > length;
    if (pointer < 4 || (!full && pointer + 3 > length)) {
      return 2;
    }
    if (write && !full) {
      Mem.putIntBe(option + pointer - 1, address);
      Mem.putU8(option + 2, pointer + 4);
    }
    return GOOD;
  }

  /** Type, length, a pointer, four bits each of overflow count and kind, then entries. */
  private static int timestamp(long option, int length, boolean write, int address) {
    if (length < 4) {
      return 1;
    }
    int pointer = Mem.getU8(option + 2);
    int flags = Mem.getU8(option + 3);
    int kind = flags & 0xF;
    if (pointer < 5) {
      return 2;
    }
    if (pointer > length) {
      if (kind != PRESPECIFIED && flags >>> 4 == 0xF) {
        return 3;
      }
      if (kind != PRESPECIFIED && write) {
        Mem.putU8(option + 3, flags + 0x10);
      }
      return GOOD;
    }
    int size = kind == ADDRESSES_AND_TIMES || kind == PRESPECIFIED ? 8 : 4;
    if (pointer + size - 1 > length) {
      return 2;
    }
    long entry = option + pointer - 1;
    boolean ours =
        kind == TIMES_ONLY
            || kind == ADDRESSES_AND_TIMES
            || (kind == PRESPECIFIED && Mem.getIntBe(entry) == address);
    if (write && ours) {
      Mem.putIntBe(entry, address);
      Mem.putIntBe(entry + size - 4, millisecondsSinceMidnight());
      Mem.putU8(option + 2, pointer + size);
    }
    return GOOD;
  }

  private static int millisecondsSinceMidnight() {
    return (int) (System.currentTimeMillis() % TimeUnit.DAYS.toMillis(1));
  }
}
