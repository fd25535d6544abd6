package dev.trieway.fib;

import dev.trieway.fib.rib.KeyBits;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.net.Inet4Address;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/**
 * An IPv4 or IPv6 address. Addresses sort by family, IPv4 first, and then by value.
 *
 * @param family the family; an IPv4-mapped IPv6 address is IPv6
 * @param high the first 64 bits; an IPv4 address is the upper 32 of them
 * @param low the last 64 bits; zero for IPv4
 */
@SuppressWarnings("exports") // Callers need not have JSpecify.
public record Address(Family family, long high, long low) implements Comparable<Address> {
  private static final VarHandle LONGS =
      MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.BIG_ENDIAN);

  /** Refuses an IPv4 address with more than 32 bits. */
  public Address {
    if (family.bits() == 32 && ((int) high != 0 || low != 0)) {
      throw new IllegalArgumentException("an IPv4 address takes the upper 32 bits of high alone");
    }
  }

  /** {@return the IPv4 address with these bits} */
  public static Address ipv4(int bits) {
    return new Address(Family.IPV4, KeyBits.ofIpv4(bits), 0);
  }

  /** {@return the IPv6 address with these bits} */
  public static Address ipv6(long high, long low) {
    return new Address(Family.IPV6, high, low);
  }

  /** {@return the address in 4 or 16 bytes of network order} */
  public static Address of(byte[] bytes) {
    return switch (bytes.length) {
      case 4 -> ipv4(ByteBuffer.wrap(bytes).getInt());
      case 16 -> ipv6((long) LONGS.get(bytes, 0), (long) LONGS.get(bytes, Long.BYTES));
      default ->
          throw new IllegalArgumentException("an address has 4 or 16 bytes, not " + bytes.length);
    };
  }

  /**
   * {@return the same address} {@code InetAddress} turns IPv4-mapped text into IPv4 before it gets
   * here; {@link #parse} does not.
   */
  public static Address of(InetAddress address) {
    return address instanceof Inet4Address ipv4 ? ipv4(bitsOf(ipv4)) : of(address.getAddress());
  }

  /** Its hash code is the address, and unlike {@code getAddress} that copies nothing. */
  static int bitsOf(Inet4Address address) {
    return address.hashCode();
  }

  /**
   * {@return the address in dotted decimal or in RFC 4291's text} IPv6 may stand in brackets, and a
   * zone such as {@code %eth0} is ignored. It never asks DNS.
   *
   * @throws IllegalArgumentException with the cause, if the text is anything else
   */
  public static Address parse(String text) {
    return AddressText.parseAddress(text);
  }

  /** {@return the address that {@link #parse} would give, or null where that would throw} */
  public static @Nullable Address parseOrNull(String text) {
    return AddressText.address(text, text.length(), false);
  }

  /** {@return the same address} An IPv4-mapped one becomes IPv4, as always in {@code java.net}. */
  public InetAddress toInetAddress() {
    try {
      return InetAddress.getByAddress(toBytes());
    } catch (UnknownHostException wrongLength) {
      throw new AssertionError(wrongLength);
    }
  }

  /**
   * {@return the bits of an IPv4 address}
   *
   * @throws IllegalStateException if the address is IPv6
   */
  public int toInt() {
    if (family != Family.IPV4) {
      throw new IllegalStateException(this + " is not an IPv4 address");
    }
    return (int) (high >>> 32);
  }

  /** {@return the IPv4 address that an IPv4-mapped one stands for, or else this one} */
  public Address unmapped() {
    return family == Family.IPV6 && KeyBits.isMapped(high, low) ? ipv4((int) low) : this;
  }

  /** {@return the address in 4 or 16 bytes of network order} */
  public byte[] toBytes() {
    return family == Family.IPV4
        ? ByteBuffer.allocate(4).putInt(toInt()).array()
        : ByteBuffer.allocate(16).putLong(high).putLong(low).array();
  }

  @Override
  public int compareTo(Address other) {
    if (family != other.family) {
      return family.compareTo(other.family);
    }
    return high != other.high
        ? Long.compareUnsigned(high, other.high)
        : Long.compareUnsigned(low, other.low);
  }

  /** {@return dotted decimal, or the canonical IPv6 text of RFC 5952} */
  @Override
  public String toString() {
    return AddressText.format(this);
  }
}
