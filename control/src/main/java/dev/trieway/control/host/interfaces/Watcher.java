package dev.trieway.control.host.interfaces;

import dev.trieway.config.Config;
import dev.trieway.control.netlink.NotificationSocket;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.List;

/**
 * A thread that follows one part of Linux's state. It updates after each notification, and
 * periodically.
 */
public abstract class Watcher implements AutoCloseable {
  protected Config config;

  /** Whether the next update must read Linux's state again. */
  protected boolean stale = true;

  private final Throttle throttle = new Throttle();
  private boolean closed;

  /** Whether a caller is waiting for this update, which is then not throttled. */
  private boolean callerWaits;

  protected Watcher(Config config) {
    this.config = config;
  }

  /** Brings the dataplane up to date. It runs under this object's lock, on any thread. */
  protected abstract void update();

  /** {@return the sockets whose notifications start an update} */
  protected abstract List<NotificationSocket> notificationSockets();

  /** Closes the sockets, after the last update. */
  protected abstract void release();

  protected final void start(String name, Duration longestPause) {
    Thread.ofPlatform().daemon().name(name).start(() -> run(longestPause));
  }

  /** {@return whether Linux's state may be read now} After a slow read, the next one must wait. */
  protected final boolean mayRead() {
    return callerWaits || throttle.isDue();
  }

  /** Records that a read which began at this time has just ended. */
  protected final void readFinished(long startNs) {
    throttle.doneSince(startNs);
  }

  /** Returns when a new config is in force. */
  public final synchronized void follow(Config next) {
    config = next;
    stale = true;
    catchUp();
  }

  /** Returns when every pending notification has been applied. */
  public final synchronized void catchUp() {
    if (!closed) {
      callerWaits = true;
      update();
      callerWaits = false;
    }
  }

  @Override
  public final synchronized void close() {
    closed = true;
  }

  private void run(Duration longestPause) {
    try {
      for (List<NotificationSocket> notifications = next();
          !notifications.isEmpty();
          notifications = next()) {
        NotificationSocket.awaitAny(notifications, pause(longestPause));
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    } finally {
      release();
    }
  }

  /** Runs one update, and returns the sockets to wait on, or none once closed. */
  private synchronized List<NotificationSocket> next() {
    if (closed) {
      return List.of();
    }
    update();
    return notificationSockets();
  }

  private synchronized Duration pause(Duration longest) {
    Duration remaining = throttle.remaining();
    return stale && remaining.isPositive() && remaining.compareTo(longest) < 0
        ? remaining.plusMillis(1)
        : longest;
  }
}
