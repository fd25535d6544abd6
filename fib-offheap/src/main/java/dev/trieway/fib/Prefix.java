package dev.trieway.fib;

import dev.trieway.fib.rib.KeyBits;
import dev.trieway.fib.rib.RawPrefix;
import java.util.ArrayList;
import java.util.List;

/**
 * A network: the addresses that share their first bits. Prefixes sort by address, then by length.
 *
 * @param address the network's first address, with no bit set past {@code length}
 * @param length how many bits are shared
 */
public record Prefix(Address address, int length) implements Comparable<Prefix> {
  /** Refuses a length that the family lacks, and host bits. */
  public Prefix {
    check(address.family(), address.high(), address.low(), length);
  }

  static void check(Family family, long high, long low, int length) {
    if (length < 0 || length > family.bits()) {
      throw new IllegalArgumentException(
          "an " + family + " prefix length is from 0 to " + family.bits() + ", not " + length);
    }
    if ((high & ~KeyBits.highMask(length)) != 0 || (low & ~KeyBits.lowMask(length)) != 0) {
      Address address = new Address(family, high, low);
      throw new IllegalArgumentException(
          "%s/%d has host bits set; its network is %s"
              .formatted(address, length, covering(address, length)));
    }
  }

  /** {@return the prefix of this length that contains the address} */
  public static Prefix covering(Address address, int length) {
    long high = address.high() & KeyBits.highMask(length);
    long low = address.low() & KeyBits.lowMask(length);
    return new Prefix(new Address(address.family(), high, low), length);
  }

  /** {@return the prefix that contains this address alone} */
  public static Prefix host(Address address) {
    return new Prefix(address, address.family().bits());
  }

  /** {@return the prefix of length 0} */
  public static Prefix all(Family family) {
    return new Prefix(new Address(family, 0, 0), 0);
  }

  /**
   * {@return the fewest prefixes that hold exactly the addresses from first to last, in order} Both
   * ends are included.
   *
   * @throws IllegalArgumentException if the families differ, or last is below first
   */
  public static List<Prefix> ofRange(Address first, Address last) {
    if (first.family() != last.family()) {
      throw new IllegalArgumentException(
          "the range from " + first + " to " + last + " mixes IPv4 and IPv6");
    }
    if (first.compareTo(last) > 0) {
      throw new IllegalArgumentException(
          "the range from " + first + " to " + last + " ends before it starts");
    }
    List<Prefix> cover = new ArrayList<>();
    addCover(first, last, cover);
    return List.copyOf(cover);
  }

  /** A range that is no prefix is cut at the first bit in which its ends differ. */
  private static void addCover(Address first, Address last, List<Prefix> cover) {
    int common = KeyBits.commonLength(first.high(), first.low(), last.high(), last.low());
    Prefix whole = covering(first, Math.min(common, first.family().bits()));
    if (whole.address.equals(first) && whole.last().equals(last)) {
      cover.add(whole);
    } else {
      addCover(first, covering(first, common + 1).last(), cover);
      addCover(covering(last, common + 1).address, last, cover);
    }
  }

  /**
   * {@return the prefix written as ADDRESS/LENGTH} A bare address is a host prefix.
   *
   * @throws IllegalArgumentException with the cause, if the text is malformed or has host bits set
   */
  public static Prefix parse(String text) {
    return AddressText.parsePrefix(text);
  }

  /** {@return the IPv4 prefix that one of IPv4-mapped addresses stands for, or else this one} */
  public Prefix unmapped() {
    Address first = address.unmapped();
    return first.family() == family()
        ? this
        : new Prefix(first, length - (family().bits() - first.family().bits()));
  }

  /** {@return the family} */
  public Family family() {
    return address.family();
  }

  /** {@return the network's last address} */
  public Address last() {
    RawPrefix last = new RawPrefix(address.high(), address.low(), length).lastKey(family().bits());
    return new Address(family(), last.high(), last.low());
  }

  /** {@return whether the address is in this network} One of the other family never is. */
  public boolean contains(Address other) {
    return other.family() == family()
        && KeyBits.commonLength(address.high(), address.low(), other.high(), other.low()) >= length;
  }

  /** {@return whether the other prefix is this one, or lies inside it} */
  public boolean contains(Prefix other) {
    return other.length >= length && contains(other.address);
  }

  @Override
  public int compareTo(Prefix other) {
    int order = address.compareTo(other.address);
    return order != 0 ? order : Integer.compare(length, other.length);
  }

  /** {@return ADDRESS/LENGTH} */
  @Override
  public String toString() {
    return address + "/" + length;
  }
}
