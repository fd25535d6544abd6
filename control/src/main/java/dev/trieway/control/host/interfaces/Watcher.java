package dev.trieway.control.host.interfaces;

import dev.trieway.config.Config;
import dev.trieway.control.netlink.NotificationSocket;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.List;

/** A thread that follows a part of the host. It takes a turn at each news, and now and then. */
public abstract class Watcher implements AutoCloseable {
  public Config config;

  /** Whether the host must be read again at the next turn. */
  public boolean stale = true;

  private final Throttle throttle = new Throttle();
  private boolean closed;

  /** Whether a caller waits for this turn, which then puts nothing off. */
  private boolean awaited;

  protected Watcher(Config config) {
    this.config = config;
  }

  /** Brings the dataplane up to date. It runs under this object's lock, on any thread. */
  protected abstract void turn();

  /** {@return the sockets whose news start a turn} */
  protected abstract List<NotificationSocket> newsSockets();

  /** Closes the sockets, after the last turn. */
  protected abstract void release();

  protected final void start(String name, Duration longestPause) {
    Thread.ofPlatform().daemon().name(name).start(() -> run(longestPause));
  }

  /** {@return whether the host may be read now} It is not, soon after a reading that took long. */
  protected final boolean mayRead() {
    return awaited || throttle.isDue();
  }

  /** Notes that a reading of the host has ended, which began at this time. */
  protected final void readSince(long startNs) {
    throttle.doneSince(startNs);
  }

  /** Returns when a new config is in force. */
  public final synchronized void follow(Config next) {
    config = next;
    stale = true;
    catchUp();
  }

  /** Returns when all that Linux has announced so far is in force. */
  public final synchronized void catchUp() {
    if (!closed) {
      awaited = true;
      turn();
      awaited = false;
    }
  }

  @Override
  public final synchronized void close() {
    closed = true;
  }

  private void run(Duration longestPause) {
    try {
      for (List<NotificationSocket> news = next(); !news.isEmpty(); news = next()) {
        NotificationSocket.awaitAny(news, pause(longestPause));
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    } finally {
      release();
    }
  }

  /** Takes a turn. {@return the sockets to wait on, or none at the end} */
  private synchronized List<NotificationSocket> next() {
    if (closed) {
      return List.of();
    }
    turn();
    return newsSockets();
  }

  private synchronized Duration pause(Duration longest) {
    Duration left = throttle.left();
    return stale && left.isPositive() && left.compareTo(longest) < 0 ? left.plusMillis(1) : longest;
  }
}
