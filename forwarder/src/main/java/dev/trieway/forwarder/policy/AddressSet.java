package dev.trieway.forwarder.policy;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.List;
import java.util.Objects;
import org.agrona.collections.LongArrayList;
import org.jspecify.annotations.Nullable;

/** A list of prefixes that may be long: it keeps 8 bytes for an IPv4 prefix, and 24 for IPv6. */
public final class AddressSet {
  private final LongArrayList ipv4 = new LongArrayList();
  private final LongArrayList ipv6 = new LongArrayList();

  public static AddressSet of(List<Prefix> prefixes) {
    AddressSet set = new AddressSet();
    prefixes.forEach(set::add);
    return set;
  }

  public void add(Prefix prefix) {
    if (prefix.family() == Family.IPV4) {
      ipv4.addLong(prefix.address().high() | prefix.length());
    } else {
      ipv6.addLong(prefix.address().high());
      ipv6.addLong(prefix.address().low());
      ipv6.addLong(prefix.length());
    }
  }

  /** {@return how many prefixes of a family were added} */
  public int size(Family family) {
    return family == Family.IPV4 ? ipv4.size() : ipv6.size() / 3;
  }

  Prefix get(Family family, int index) {
    if (family == Family.IPV4) {
      long packed = ipv4.getLong(index);
      return new Prefix(new Address(family, packed & -1L << 32, 0), (int) packed);
    }
    Address address = new Address(family, ipv6.getLong(3 * index), ipv6.getLong(3 * index + 1));
    return new Prefix(address, (int) ipv6.getLong(3 * index + 2));
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof AddressSet set && ipv4.equals(set.ipv4) && ipv6.equals(set.ipv6);
  }

  @Override
  public int hashCode() {
    return Objects.hash(ipv4, ipv6);
  }
}
