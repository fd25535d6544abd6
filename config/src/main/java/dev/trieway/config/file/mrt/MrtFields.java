package dev.trieway.config.file.mrt;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;

/** The fields that MRT and BGP share. Reading past the end is a buffer underflow. */
final class MrtFields {
  private static final int SAFI_UNICAST = 1;

  private MrtFields() {}

  static int u8(ByteBuffer in) {
    return in.get() & 0xff;
  }

  static int u16(ByteBuffer in) {
    return in.getChar();
  }

  static long u32(ByteBuffer in) {
    return Integer.toUnsignedLong(in.getInt());
  }

  static long asNumber(ByteBuffer in, boolean fourBytes) {
    return fourBytes ? u32(in) : u16(in);
  }

  /** Takes the next bytes as a buffer of their own. */
  static ByteBuffer take(ByteBuffer in, int length) {
    int start = in.position();
    skip(in, length);
    return in.slice(start, length);
  }

  static void skip(ByteBuffer in, int length) {
    if (length < 0 || length > in.remaining()) {
      throw new BufferUnderflowException();
    }
    in.position(in.position() + length);
  }

  static Family family(int afi) {
    return switch (afi) {
      case 1 -> Family.IPV4;
      case 2 -> Family.IPV6;
      default ->
          throw new UnusableRecordException("address family " + afi + " is not IPv4 or IPv6");
    };
  }

  /** Reads an AFI and a SAFI. */
  static Family unicastFamily(ByteBuffer in) {
    Family family = family(u16(in));
    int safi = u8(in);
    if (safi != SAFI_UNICAST) {
      throw new UnusableRecordException("its routes are not plain unicast, but of SAFI " + safi);
    }
    return family;
  }

  static Address address(ByteBuffer in, Family family) {
    return family == Family.IPV4
        ? Address.ipv4(in.getInt())
        : Address.ipv6(in.getLong(), in.getLong());
  }

  /** Reads a length and the bytes that it needs. Trailing bits mean nothing (RFC 4271, 4.3). */
  static Prefix prefix(ByteBuffer in, Family family) {
    int length = checkLength(u8(in), family);
    long high = 0;
    long low = 0;
    for (int bit = 0; bit < length; bit += 8) {
      long bits = (long) u8(in) << (56 - bit % 64);
      high |= bit < 64 ? bits : 0;
      low |= bit < 64 ? 0 : bits;
    }
    return Prefix.covering(new Address(family, high, low), length);
  }

  static int checkLength(int length, Family family) {
    if (length > family.bits()) {
      throw new UnusableRecordException(
          "an " + family + " prefix cannot have the length " + length);
    }
    return length;
  }
}
