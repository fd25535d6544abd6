package dev.trieway.control.host.xdp;

import dev.trieway.forwarder.table.NextHopTable;
import java.time.Duration;
import java.util.Collections;
import java.util.EnumMap;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * How long the kernel path may trust the tables. Beside Linux they are a copy, for which several
 * threads must vouch again and again. If one stops, the kernel path leaves everything to Linux by
 * itself. Any thread may call.
 */
public final class Lease {
  /** How often a part should vouch. */
  public static final Duration RENEWAL = Duration.ofMillis(100);

  /** The oldest that the copy can be while packets follow it. */
  private static final long TERM_NS = Duration.ofMillis(400).toNanos();

  /** What must be up to date. */
  public enum Part {
    ROUTES("the copy of Linux's routes is not complete"),
    LINKS("the copy of Linux's links and neighbours is not complete"),
    PORTS("the check of the ports' settings is not complete"),
    FIREWALL("the copy of Linux's firewall is not complete");

    private final String lack;

    Part(String lack) {
      this.lack = lack;
    }
  }

  private final NextHopTable tables;
  private final boolean besideLinux;
  private final Map<Part, Long> vouchedNs = new EnumMap<>(Part.class);
  private final Map<Part, Long> revokedNs = new EnumMap<>(Part.class);

  public Lease(NextHopTable tables, boolean besideLinux) {
    this.tables = tables;
    this.besideLinux = besideLinux;
  }

  /** Says that the router has started. Unless it is beside Linux, its tables are the truth. */
  public void begin() {
    if (!besideLinux) {
      tables.setLease(Long.MAX_VALUE);
    }
  }

  /** Says that the tables hold all that Linux had announced by this time. */
  public synchronized void vouch(Part part, long asOfNs) {
    if (asOfNs - revokedNs.getOrDefault(part, asOfNs - 1) > 0) {
      vouchedNs.put(part, asOfNs);
      publish();
    }
  }

  /** Ends the lease now, and voids the vouchers that are under way. */
  public synchronized void revoke(Part part) {
    revokedNs.put(part, System.nanoTime());
    vouchedNs.remove(part);
    publish();
  }

  /** {@return why the lease has lapsed, or null} */
  public synchronized @Nullable String lack() {
    long expiredNs = System.nanoTime() - TERM_NS;
    return Stream.of(Part.values())
        .filter(part -> besideLinux && vouchedNs.getOrDefault(part, expiredNs) - expiredNs <= 0)
        .map(part -> part.lack)
        .findFirst()
        .orElse(null);
  }

  private void publish() {
    if (besideLinux) {
      boolean whole = vouchedNs.size() == Part.values().length;
      tables.setLease(whole ? Collections.min(vouchedNs.values()) + TERM_NS : 0);
    }
  }
}
