package dev.trieway.control.netlink;

import dev.trieway.fib.Address;
import org.jspecify.annotations.Nullable;

/**
 * A next hop, as netlink describes it.
 *
 * @param ifindex the interface, or 0
 * @param gateway null where the destination is on the link
 * @param weight from 1
 */
public record NetlinkHop(int ifindex, @Nullable Address gateway, int weight) {
  boolean isSameAs(NetlinkHop other) {
    Address theirs = other.gateway;
    return ifindex == other.ifindex
        && weight == other.weight
        && (gateway == null ? theirs == null : theirs != null && gateway.compareTo(theirs) == 0);
  }
}
