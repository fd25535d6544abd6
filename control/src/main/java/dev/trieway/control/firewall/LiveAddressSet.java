package dev.trieway.control.firewall;

import dev.trieway.control.netlink.Nftables;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.firewall.RuleAddresses;
import dev.trieway.forwarder.policy.AddressSet;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A named nftables set of addresses, which is updated from notifications without recompiling the
 * rules.
 */
final class LiveAddressSet {
  /** Past this many changes, the set is dumped again. */
  private static final int MAX_CHANGES = 100_000;

  /** Members expire by the kernel's clock, so ours are kept a little longer. */
  private static final Duration GRACE = Duration.ofMillis(500);

  final Nftables.NftSet set;
  final RuleAddresses addresses;

  /** Whether a successful lookup may have a side effect, such as counting. */
  final boolean hasSideEffects;

  private final Family family;
  private final Map<Prefix, Long> expiriesNs = new HashMap<>();
  private final List<RuleAddresses.Change> changes = new ArrayList<>();

  /** The latest run of added elements, or of deleted ones, in the current transaction. */
  private final List<Nftables.Element> run = new ArrayList<>();

  private final boolean catchesAll;
  private boolean runAdds;
  private boolean isLost;

  LiveAddressSet(Nftables.NftSet set, Family family, SetElements members) {
    this.set = set;
    this.family = family;
    AddressSet.Builder first = new AddressSet.Builder();
    forEachPrefix(members, true, first::add);
    if (members.others() != null) {
      first.add(Prefix.all(family));
    }
    // With a catch-all element, a deleted member still matches, so changes cannot be applied in
    // place.
    catchesAll = members.others() != null;
    addresses = new RuleAddresses(first.build());
    hasSideEffects = members.hasSideEffects();
  }

  void accept(Nftables.ElementsChanged notification) {
    if (notification.added() != runAdds) {
      endRun();
    }
    runAdds = notification.added();
    isLost |= catchesAll || run.size() + changes.size() + addresses.changes.size() > MAX_CHANGES;
    if (!isLost) {
      run.addAll(notification.elements());
    }
  }

  /** {@return the changes since the last call, or null if the set must be dumped again} */
  @Nullable List<RuleAddresses.Change> takeChanges() {
    endRun();
    List<RuleAddresses.Change> taken = List.copyOf(changes);
    changes.clear();
    return isLost ? null : taken;
  }

  /**
   * Removes the expired members, and returns whether there were any. Linux sends no notification
   * for them.
   */
  boolean expire() {
    long nowNs = System.nanoTime();
    return expiriesNs
        .entrySet()
        .removeIf(entry ->
            nowNs - entry.getValue() > 0
                && changes.add(new RuleAddresses.Change(entry.getKey(), false)));
  }

  private void endRun() {
    SetElements members = SetElements.of(set, run);
    run.clear();
    isLost |=
        !members.isWhole()
            || members.others() != null
            || (members.hasSideEffects() && !hasSideEffects);
    // An interval that has expired without a notification may overlap the new one.
    isLost |=
        set.expires()
            && set.hasIntervals()
            && members.all().stream().anyMatch(each -> !each.range().isSingle());
    forEachPrefix(
        members, runAdds, prefix -> changes.add(new RuleAddresses.Change(prefix, runAdds)));
  }

  private void forEachPrefix(SetElements members, boolean present, Consumer<Prefix> action) {
    long nowNs = System.nanoTime();
    for (SetElements.Member member : members.all()) {
      long lifeMs = member.element().lifeMs();
      for (Prefix prefix : member.range().prefixes(family, family.bits())) {
        action.accept(prefix);
        if (present && lifeMs > 0) {
          expiriesNs.put(prefix, nowNs + GRACE.plusMillis(lifeMs).toNanos());
        } else {
          expiriesNs.remove(prefix);
        }
      }
    }
  }
}
