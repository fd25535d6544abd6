package dev.trieway.control.firewall;

import dev.trieway.control.netlink.Nftables;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A set's elements as ranges of keys.
 *
 * @param others the element that catches all other keys, or null
 * @param isWhole false if an interval lacks its start or its end, as in a part of a transaction
 */
record SetElements(List<Member> all, Nftables.@Nullable Element others, boolean isWhole) {
  record Member(KeyRange range, Nftables.Element element) {}

  /** The kernel stores an interval as two elements: its first key, and the first key after it. */
  static SetElements of(Nftables.NftSet set, List<Nftables.Element> elements) {
    Nftables.Element others =
        elements.stream().filter(each -> each.key().length == 0).findAny().orElse(null);
    Stream<Nftables.Element> keyed = elements.stream().filter(each -> each.key().length > 0);
    if (!set.hasIntervals()
        || set.isConcatenated()
        || elements.stream().anyMatch(each -> each.lastKey().length > 0)) {
      return new SetElements(
          keyed
              .map(each ->
                  new Member(
                      new KeyRange(
                          each.key(), each.lastKey().length > 0 ? each.lastKey() : each.key()),
                      each))
              .toList(),
          others,
          true);
    }
    Comparator<Nftables.Element> byKey =
        Comparator.comparing(Nftables.Element::key, Arrays::compareUnsigned);
    List<Member> all = new ArrayList<>();
    Nftables.Element open = null;
    boolean isWhole = true;
    for (Nftables.Element next :
        keyed.sorted(byKey.thenComparing(each -> !each.endsInterval())).toList()) {
      if (open != null && byKey.compare(open, next) < 0) {
        all.add(new Member(KeyRange.halfOpen(open.key(), next.key()), open));
      }
      // nft puts an end at the key 0, before the first interval.
      isWhole &=
          next.endsInterval()
              ? open != null || new BigInteger(next.key()).signum() == 0
              : open == null;
      open = next.endsInterval() ? null : next;
    }
    if (open != null) {
      all.add(new Member(KeyRange.from(open.key()), open));
    }
    return new SetElements(all, others, isWhole && open == null);
  }

  List<KeyRange> ranges() {
    return all.stream().map(Member::range).toList();
  }

  /** {@return every element, including the one that catches all other keys} */
  Stream<Nftables.Element> elements() {
    return Stream.concat(all.stream().map(Member::element), Stream.ofNullable(others));
  }

  /** {@return whether a successful lookup may have a side effect, such as counting} */
  boolean hasSideEffects() {
    return elements().anyMatch(Nftables.Element::hasSideEffects);
  }
}
