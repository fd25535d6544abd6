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

/** A named set of addresses, which follows the news in place. */
final class AddressMembers {
  /** Past this many changes, the set is read anew. */
  private static final int MAX_CHANGES = 100_000;

  /** The kernel's own clock decides, so a member is kept a little longer. */
  private static final Duration GRACE = Duration.ofMillis(500);

  final Nftables.NftSet set;
  final RuleAddresses addresses;

  /** Whether a lookup that hits may do more. */
  final boolean acts;

  private final Family family;
  private final Map<Prefix, Long> expiriesNs = new HashMap<>();
  private final List<RuleAddresses.Change> changes = new ArrayList<>();

  /** The elements that the present transaction has added, or deleted, in a row. */
  private final List<Nftables.Element> run = new ArrayList<>();

  private final boolean catchesAll;
  private boolean runAdds;
  private boolean isLost;

  AddressMembers(Nftables.NftSet set, Family family, SetElements members) {
    this.set = set;
    this.family = family;
    AddressSet.Builder first = new AddressSet.Builder();
    forEachPrefix(members, true, first::add);
    if (members.others() != null) {
      first.add(Prefix.all(family));
    }
    // Beside an element that catches all others, a deletion would open a hole.
    catchesAll = members.others() != null;
    addresses = new RuleAddresses(first.build());
    acts = members.acts();
  }

  void accept(Nftables.ElementsChanged news) {
    if (news.added() != runAdds) {
      endRun();
    }
    runAdds = news.added();
    isLost |= catchesAll || run.size() + changes.size() + addresses.changes.size() > MAX_CHANGES;
    if (!isLost) {
      run.addAll(news.elements());
    }
  }

  /** {@return the changes since the last call, or null if only a new reading can tell them} */
  @Nullable List<RuleAddresses.Change> takeChanges() {
    endRun();
    List<RuleAddresses.Change> taken = List.copyOf(changes);
    changes.clear();
    return isLost ? null : taken;
  }

  /** {@return whether any member's time has run out} Linux sends no news of that. */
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
    isLost |= !members.isWhole() || members.others() != null || (members.acts() && !acts);
    // An interval that has expired unseen may overlap the new one.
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
