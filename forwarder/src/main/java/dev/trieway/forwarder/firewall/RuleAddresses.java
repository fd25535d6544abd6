package dev.trieway.forwarder.firewall;

import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.policy.AddressSet;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A set of addresses that a rule matches on. One thread changes it, and passes each change to the
 * current {@link FirewallTable}. The changes are also kept for building the next table.
 */
public final class RuleAddresses {
  /** A prefix was added or removed. It overlaps no other member. */
  public record Change(Prefix prefix, boolean isMember) {}

  /** The members before the changes. */
  final AddressSet initialMembers;

  final boolean mayChange;
  private final int hash;
  public final List<Change> changes = new ArrayList<>();

  /** Creates a set whose members may change. It is equal only to itself. */
  public RuleAddresses(AddressSet members) {
    this(members, true);
  }

  private RuleAddresses(AddressSet members, boolean mayChange) {
    this.initialMembers = members;
    this.mayChange = mayChange;
    hash = mayChange ? System.identityHashCode(this) : members.hashCode();
  }

  public static RuleAddresses fixed(List<Prefix> members) {
    return new RuleAddresses(AddressSet.of(members), false);
  }

  boolean isLarge() {
    return initialMembers.size(Family.IPV4) + initialMembers.size(Family.IPV6) + changes.size()
        > 1000;
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return this == other
        || (other instanceof RuleAddresses set
            && !mayChange
            && !set.mayChange
            && initialMembers.equals(set.initialMembers));
  }

  @Override
  public int hashCode() {
    return hash;
  }
}
