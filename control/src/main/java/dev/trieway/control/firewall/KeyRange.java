package dev.trieway.control.firewall;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.Arrays;
import java.util.List;

/**
 * The keys from one to another, both included. They are compared as unsigned bytes, as nftables
 * does.
 */
@SuppressWarnings("ArrayRecordComponent")
record KeyRange(byte[] first, byte[] last) {
  static KeyRange only(byte[] key) {
    return new KeyRange(key, key);
  }

  static KeyRange upTo(byte[] key) {
    return new KeyRange(new byte[key.length], key);
  }

  static KeyRange from(byte[] key) {
    byte[] last = new byte[key.length];
    Arrays.fill(last, (byte) -1);
    return new KeyRange(key, last);
  }

  /**
   * {@return the keys from {@code first} up to but excluding {@code end}} The end must be the
   * greater.
   */
  static KeyRange halfOpen(byte[] first, byte[] end) {
    byte[] last = end.clone();
    int at = last.length - 1;
    for (; last[at] == 0; at--) {
      last[at] = -1;
    }
    last[at]--;
    return new KeyRange(first, last);
  }

  boolean contains(byte[] key) {
    return Arrays.compareUnsigned(first, key) <= 0 && Arrays.compareUnsigned(key, last) <= 0;
  }

  boolean isSingle() {
    return Arrays.equals(first, last);
  }

  KeyRange slice(int from, int to) {
    return new KeyRange(Arrays.copyOfRange(first, from, to), Arrays.copyOfRange(last, from, to));
  }

  /**
   * {@return the addresses whose first {@code length} bits, padded with zeros, are in the range}
   */
  List<Prefix> prefixes(Family family, int length) {
    Address from = Address.of(Arrays.copyOf(first, family.bits() / Byte.SIZE));
    Address to =
        Prefix.covering(Address.of(Arrays.copyOf(last, family.bits() / Byte.SIZE)), length).last();
    if (from.compareTo(to) > 0) {
      return List.of();
    }
    // A longer prefix is the tail of a network whose masked address lies below the range, so it
    // does not match.
    return Prefix.ofRange(from, to).stream().filter(prefix -> prefix.length() <= length).toList();
  }
}
