package dev.trieway.control.router;

import dev.trieway.control.host.Host;
import dev.trieway.control.host.xdp.Linger;
import dev.trieway.control.source.Sources;
import dev.trieway.forwarder.Dataplane;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;

/**
 * The last phase of a start, which waits for the routing daemons' tables. Until they have arrived,
 * or {@code start_wait} has passed, a packet without a route gets no ICMP error. The previous
 * router's programs keep forwarding until the tables arrive or their deadline passes.
 */
final class Takeover implements AutoCloseable {
  private static final Duration POLL_PERIOD = Duration.ofMillis(50);

  private final Dataplane dataplane;
  private final Sources sources;
  private final Linger linger;
  private final Host host;
  private boolean loading = true;
  private boolean tookOver;
  private boolean closed;

  /**
   * Whether leftovers stay until the takeover, since the previous router's programs may send by an
   * interface that is no longer in the config.
   */
  private boolean keepsLeftovers;

  Takeover(Dataplane dataplane, Sources sources, Linger linger, Host host) {
    this.dataplane = dataplane;
    this.sources = sources;
    this.linger = linger;
    this.host = host;
  }

  /** Does all that is possible now, and starts a thread for the rest. */
  void start() {
    keepsLeftovers = linger.isWaiting();
    if (!keepsLeftovers) {
      host.links().removeLeftovers();
    }
    if (advance()) {
      // A plain thread, so that an uncaught exception ends the process.
      Thread.ofPlatform()
          .daemon()
          .name("trieway-takeover")
          .start(() -> {
            while (advance()) {
              LockSupport.parkNanos(POLL_PERIOD.toNanos());
            }
          });
    }
  }

  @Override
  public synchronized void close() {
    closed = true;
  }

  /** {@return whether something is still to do} */
  private synchronized boolean advance() {
    if (closed) {
      return false;
    }
    if (loading && !sources.areAwaited()) {
      loading = false;
      dataplane.setLoading(false);
    }
    boolean waits = linger.isWaiting();
    if (!tookOver && (sources.haveTables() || (waits ? linger.previousHasExpired() : !loading))) {
      tookOver = true;
      linger.takeOver();
      if (keepsLeftovers) {
        host.links().removeLeftovers();
      }
    }
    return loading || !tookOver;
  }
}
