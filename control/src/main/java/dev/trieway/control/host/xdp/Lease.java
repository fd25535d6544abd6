package dev.trieway.control.host.xdp;

import dev.trieway.forwarder.table.NextHopTable;
import java.time.Duration;
import java.util.Collections;
import java.util.EnumMap;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * How long the XDP program may trust the tables. With {@code beside_linux} they are a copy of
 * Linux's state, and each thread that keeps a part of it must keep renewing the lease. If one
 * stops, the program leaves every packet to Linux. Any thread may call.
 */
public final class Lease {
  /** How often each part should be renewed. */
  public static final Duration RENEWAL = Duration.ofMillis(100);

  /** The greatest age of a copy by which packets are still forwarded. */
  private static final long TERM_NS = Duration.ofMillis(400).toNanos();

  /** What must be up to date. */
  public enum Part {
    ROUTES("the copy of Linux's routes is not complete"),
    LINKS("the copy of Linux's links and neighbours is not complete"),
    PORTS("the check of the ports' settings is not complete"),
    FIREWALL("the copy of Linux's firewall is not complete");

    private final String whyExpired;

    Part(String whyExpired) {
      this.whyExpired = whyExpired;
    }
  }

  private final NextHopTable nextHops;
  private final boolean besideLinux;
  private final Map<Part, Long> renewedNs = new EnumMap<>(Part.class);
  private final Map<Part, Long> revokedNs = new EnumMap<>(Part.class);

  public Lease(NextHopTable nextHops, boolean besideLinux) {
    this.nextHops = nextHops;
    this.besideLinux = besideLinux;
  }

  /**
   * Call this once the router has started. Without {@code beside_linux} the tables are no copy, so
   * the lease never ends.
   */
  public void begin() {
    if (!besideLinux) {
      nextHops.setLease(Long.MAX_VALUE);
    }
  }

  /**
   * Records that one part of the tables includes every notification that Linux sent before this
   * time.
   */
  public synchronized void renew(Part part, long asOfNs) {
    if (asOfNs - revokedNs.getOrDefault(part, asOfNs - 1) > 0) {
      renewedNs.put(part, asOfNs);
      publish();
    }
  }

  /** Ends the lease now, and ignores renewals of this part that began before now. */
  public synchronized void revoke(Part part) {
    revokedNs.put(part, System.nanoTime());
    renewedNs.remove(part);
    publish();
  }

  /** {@return why the lease has lapsed, or null} */
  public synchronized @Nullable String whyExpired() {
    long expiredNs = System.nanoTime() - TERM_NS;
    return Stream.of(Part.values())
        .filter(part -> besideLinux && renewedNs.getOrDefault(part, expiredNs) - expiredNs <= 0)
        .map(part -> part.whyExpired)
        .findFirst()
        .orElse(null);
  }

  private void publish() {
    if (besideLinux) {
      boolean complete = renewedNs.size() == Part.values().length;
      nextHops.setLease(complete ? Collections.min(renewedNs.values()) + TERM_NS : 0);
    }
  }
}
