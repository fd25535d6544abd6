package dev.trieway.control.firewall;

import dev.trieway.control.netlink.Nftables;
import org.jspecify.annotations.Nullable;

/** The netfilter hooks that a transit packet passes, in order. */
enum Hook {
  INGRESS,
  PREROUTING,
  FORWARD,
  POSTROUTING,
  EGRESS;

  // The priorities of connection tracking and NAT
  static final int CONNECTION_TRACKING = -200;
  static final int DESTINATION_NAT = -100;
  static final int SOURCE_NAT = 100;

  /** {@return the hook of a base chain, or null if transit does not meet it} */
  static @Nullable Hook of(Nftables.Chain chain) {
    if (chain.name().table().isNetdev()) {
      return chain.hook() < 0 ? null : chain.hook() == 0 ? INGRESS : EGRESS;
    }
    return switch (chain.hook()) {
      case 0 -> PREROUTING;
      case 2 -> FORWARD;
      case 4 -> POSTROUTING;
      case 5 -> INGRESS;
      default -> null;
    };
  }
}
