package dev.trieway.forwarder.policy;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import org.agrona.collections.LongArrayList;
import org.jspecify.annotations.Nullable;

/**
 * Prefixes in order, of which each is a member or an exception. An address is in the set if its
 * longest prefix is a member. It keeps 8 bytes for an IPv4 prefix, and 36 for IPv6.
 */
public final class AddressSet {
  /**
   * The tag is twice the prefix length, plus 1 for an exception, so an exception sorts after an
   * equal member.
   */
  private record Ipv6Entry(long high, long low, int tag) {
    static final Comparator<Ipv6Entry> ORDER =
        Comparator.<Ipv6Entry>comparingLong(entry -> entry.high + Long.MIN_VALUE)
            .thenComparingLong(entry -> entry.low + Long.MIN_VALUE)
            .thenComparingInt(Ipv6Entry::tag);
  }

  /** Takes prefixes in any order. One that is both a member and an exception is an exception. */
  public static final class Builder {
    private final LongArrayList ipv4 = new LongArrayList();
    private final List<Ipv6Entry> ipv6 = new ArrayList<>();

    public void add(Prefix prefix) {
      add(prefix, true);
    }

    public void add(Prefix prefix, boolean isMember) {
      Address address = prefix.address();
      int tag = 2 * prefix.length() + (isMember ? 0 : 1);
      if (prefix.family() == Family.IPV4) {
        ipv4.addLong(address.high() >>> 1 | tag);
      } else {
        ipv6.add(new Ipv6Entry(address.high(), address.low(), tag));
      }
    }

    public AddressSet build() {
      long[] packed = ipv4.toLongArray();
      Arrays.sort(packed);
      int kept = 0;
      for (int i = 0; i < packed.length; i++) {
        if (i + 1 == packed.length || packed[i] >> 1 != packed[i + 1] >> 1) {
          packed[kept++] = packed[i];
        }
      }
      ipv6.sort(Ipv6Entry.ORDER);
      List<Ipv6Entry> distinct = new ArrayList<>();
      for (Ipv6Entry entry : ipv6) {
        Ipv6Entry last = distinct.isEmpty() ? null : distinct.getLast();
        if (last != null
            && last.high == entry.high
            && last.low == entry.low
            && last.tag >> 1 == entry.tag >> 1) {
          distinct.removeLast();
        }
        distinct.add(entry);
      }
      return new AddressSet(packed, kept, distinct);
    }
  }

  /** A zero bit, the address, and the tag in the low 31 bits. */
  private final long[] ipv4;

  private final int ipv4Size;
  private final List<Ipv6Entry> ipv6;
  private final int[] members = new int[Family.values().length];

  /** The lengths that occur, in either family. */
  private final BitSet lengths = new BitSet();

  private AddressSet(long[] ipv4, int ipv4Size, List<Ipv6Entry> ipv6) {
    this.ipv4 = ipv4;
    this.ipv4Size = ipv4Size;
    this.ipv6 = ipv6;
    for (Family family : Family.values()) {
      for (int i = 0; i < size(family); i++) {
        members[slot(family)] += isMember(family, i) ? 1 : 0;
        lengths.set(tag(family, i) >> 1);
      }
    }
  }

  public static AddressSet of(List<Prefix> members) {
    Builder builder = new Builder();
    members.forEach(builder::add);
    return builder.build();
  }

  /** {@return how many members and exceptions of a family it has} */
  public int size(Family family) {
    return family == Family.IPV4 ? ipv4Size : ipv6.size();
  }

  public int members(Family family) {
    return members[slot(family)];
  }

  public int members() {
    return members(Family.IPV4) + members(Family.IPV6);
  }

  public int exceptions() {
    return size(Family.IPV4) + size(Family.IPV6) - members();
  }

  public Prefix get(Family family, int index) {
    Address address =
        family == Family.IPV4
            ? Address.ipv4((int) (ipv4[index] >>> 31))
            : Address.ipv6(ipv6.get(index).high, ipv6.get(index).low);
    return new Prefix(address, tag(family, index) >> 1);
  }

  /** {@return whether the prefix at an index is a member, and no exception} */
  public boolean isMember(Family family, int index) {
    return (tag(family, index) & 1) == 0;
  }

  /** {@return the index of the longest prefix that holds all of this one, or -1} */
  public int longestMatch(Prefix prefix) {
    for (int length = lengths.previousSetBit(prefix.length());
        length >= 0;
        length = lengths.previousSetBit(length - 1)) {
      int index = indexOf(Prefix.covering(prefix.address(), length));
      if (index >= 0) {
        return index;
      }
    }
    return -1;
  }

  /** {@return the index of exactly this prefix, or -1} */
  int indexOf(Prefix prefix) {
    Address address = prefix.address();
    int tag = 2 * prefix.length();
    int found =
        prefix.family() == Family.IPV4
            ? Arrays.binarySearch(ipv4, 0, ipv4Size, address.high() >>> 1 | tag)
            : Collections.binarySearch(
                ipv6, new Ipv6Entry(address.high(), address.low(), tag), Ipv6Entry.ORDER);
    // An exception sorts at the insertion point of the equal member.
    int index = found < 0 ? ~found : found;
    return index < size(prefix.family()) && get(prefix.family(), index).equals(prefix) ? index : -1;
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof AddressSet set
        && Arrays.equals(ipv4, 0, ipv4Size, set.ipv4, 0, set.ipv4Size)
        && ipv6.equals(set.ipv6);
  }

  @Override
  public int hashCode() {
    return 31 * Arrays.stream(ipv4, 0, ipv4Size).mapToInt(Long::hashCode).sum() + ipv6.hashCode();
  }

  private int tag(Family family, int index) {
    return family == Family.IPV4 ? (int) ipv4[index] & Integer.MAX_VALUE : ipv6.get(index).tag;
  }

  private static int slot(Family family) {
    return family == Family.IPV4 ? 0 : 1;
  }
}
