package dev.trieway.control.router;

import dev.trieway.control.host.Host;
import dev.trieway.control.host.xdp.Linger;
import dev.trieway.control.source.Sources;
import dev.trieway.forwarder.Dataplane;
import java.time.Duration;
import java.util.concurrent.locks.LockSupport;

/**
 * The end of a start, which waits for the daemons' tables. Until they are in, a packet without a
 * route gets no error for {@code start_wait}, and a former router's programs forward for as long as
 * they linger.
 */
final class Takeover implements AutoCloseable {
  private static final Duration LOOK = Duration.ofMillis(50);

  private final Dataplane dataplane;
  private final Sources sources;
  private final Linger linger;
  private final Host host;
  private boolean loading = true;
  private boolean tookOver;
  private boolean closed;

  /** The programs that wait to be taken over may send by an interface that has left the config. */
  private boolean keepsLeftovers;

  Takeover(Dataplane dataplane, Sources sources, Linger linger, Host host) {
    this.dataplane = dataplane;
    this.sources = sources;
    this.linger = linger;
    this.host = host;
  }

  /** What need not wait is done on return. */
  void start() {
    keepsLeftovers = linger.isWaiting();
    if (!keepsLeftovers) {
      host.links().removeLeftovers();
    }
    if (advance()) {
      // A thread of its own, whose failure ends the process as any other's does.
      Thread.ofPlatform()
          .daemon()
          .name("trieway-takeover")
          .start(() -> {
            while (advance()) {
              LockSupport.parkNanos(LOOK.toNanos());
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
    if (!tookOver && (sources.haveTables() || (waits ? linger.hasWaitedOut() : !loading))) {
      tookOver = true;
      linger.takeOver();
      if (keepsLeftovers) {
        host.links().removeLeftovers();
      }
    }
    return loading || !tookOver;
  }
}
