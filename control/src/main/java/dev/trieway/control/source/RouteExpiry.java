package dev.trieway.control.source;

import dev.trieway.control.netlink.Ipv6RouteOptions;
import java.util.concurrent.TimeUnit;

/**
 * When the first of the kernel's routes expires. Its lifetime may have been renewed without a
 * notification.
 */
final class RouteExpiry {
  /** Linux rounds a lifetime, and shows one that has just ended as endless. */
  private static final long MARGIN_MS = 30;

  private boolean isSet;
  private long dueNs;

  void note(Ipv6RouteOptions route) {
    if (route.lifetimeMs() != 0) {
      long endNs =
          System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(route.lifetimeMs() + MARGIN_MS);
      dueNs = isSet && dueNs - endNs < 0 ? dueNs : endNs;
      isSet = true;
    }
  }

  void clear() {
    isSet = false;
  }

  boolean takeIfDue() {
    boolean due = isSet && System.nanoTime() - dueNs >= 0;
    isSet &= !due;
    return due;
  }
}
