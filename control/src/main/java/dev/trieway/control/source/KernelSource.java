package dev.trieway.control.source;

import dev.trieway.config.KernelConfig;
import dev.trieway.control.base.Faults;
import dev.trieway.control.base.Log;
import dev.trieway.control.host.xdp.Lease;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.NetlinkSocketPair;
import dev.trieway.control.netlink.NotificationSocket;
import dev.trieway.control.netlink.NotificationSocket.Group;
import dev.trieway.control.netlink.NotificationSocket.Received;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;

/**
 * The thread that follows Linux's routing tables. It applies the kernel's notifications, and dumps
 * the tables again whenever that is not enough. While the control thread is busy they wait in the
 * socket, and an overflow there also leads to a dump.
 */
final class KernelSource implements RouteSource {
  private static final Duration BUSY_TURN = Duration.ofMillis(50);
  private static final Duration IDLE_TURN = Duration.ofMillis(500);
  private static final Duration AFTER_FAILURE = Duration.ofSeconds(1);
  private static final int DATAGRAMS_IN_A_TURN = 8192;

  private final ChangeQueue feed;
  private final Lease lease;
  private final boolean besideLinux;
  private final Duration idleTurn;
  private final NetlinkSocket kernel;
  private final NotificationSocket notifications;
  private final KernelMirror mirror;
  private final AtomicBoolean dumpIsDue = new AtomicBoolean();
  private final Thread thread =
      Thread.ofPlatform().daemon().name("trieway-kernel").unstarted(this::run);
  private volatile KernelConfig config;
  private volatile boolean connected = true;
  private volatile boolean closing;
  private long nextDumpNs;

  private KernelSource(ChangeQueue feed, PortDirectory ports, KernelConfig config, Lease lease)
      throws IOException {
    this.feed = feed;
    this.lease = lease;
    besideLinux = ports.besideLinux();
    idleTurn = ports.besideLinux() ? Lease.RENEWAL : IDLE_TURN;
    this.config = config;
    mirror = new KernelMirror(feed, ports, this::refresh);
    NetlinkSocketPair sockets =
        NetlinkSocketPair.open(
            Group.IPV4_ROUTES,
            Group.IPV6_ROUTES,
            Group.NEXTHOPS,
            Group.LINKS,
            Group.IPV4_ADDRESSES,
            Group.IPV4_SETTINGS,
            Group.IPV6_SETTINGS);
    kernel = sockets.requests();
    notifications = sockets.notifications();
  }

  /** Returns once the kernel's routes are in the table. */
  static KernelSource start(ChangeQueue feed, PortDirectory ports, KernelConfig config, Lease lease)
      throws IOException {
    KernelSource source = new KernelSource(feed, ports, config, lease);
    try {
      source.dump();
      source.readNews();
    } catch (IOException | RuntimeException e) {
      source.close();
      throw e;
    }
    source.thread.start();
    return source;
  }

  void configure(KernelConfig next) {
    if (!next.equals(config)) {
      config = next;
      refresh();
    }
  }

  @Override
  public boolean isConnected() {
    return connected;
  }

  @Override
  public void refresh() {
    if (!dumpIsDue.getAndSet(true) && besideLinux) {
      Log.info("kernel: Linux forwards everything while its routes are read again");
    }
    lease.revoke(Lease.Part.ROUTES);
  }

  @Override
  public SourceStats stats() {
    return feed.stats(connected, 0);
  }

  @Override
  public void close() {
    closing = true;
    try {
      thread.join();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
    notifications.close();
    kernel.close();
  }

  @Override
  public ChangeQueue feed() {
    return feed;
  }

  private void run() {
    boolean busy = false;
    while (!closing) {
      try {
        // After notifications, the control thread may still find one ambiguous and ask for a dump.
        busy = notifications.await(busy || dumpIsDue.get() ? BUSY_TURN : idleTurn);
        mirror.checkLifetimes();
        readNews();
        if (feed.loop.nowNs() - nextDumpNs >= 0 && dumpIsDue.getAndSet(false)) {
          dump();
          connected = true;
        }
      } catch (IOException | RuntimeException e) {
        if (connected) {
          Faults.report("kernel: cannot follow Linux's routes, and will try again", e);
        }
        connected = false;
        refresh();
        LockSupport.parkNanos(AFTER_FAILURE.toNanos());
      }
    }
  }

  private void readNews() throws IOException {
    long asOfNs = System.nanoTime();
    boolean certain = !dumpIsDue.get();
    Received read = notifications.read(DATAGRAMS_IN_A_TURN, mirror::notified);
    feed.flush();
    if (read == Received.LOST) {
      Log.info("kernel: missed some of Linux's route changes; reading its tables again");
      refresh();
    } else if (read == Received.NONE && certain) {
      feed.then(() -> renew(asOfNs));
    }
  }

  /**
   * Runs on the control thread, after the changes. The lease ignores it if a dump has been asked
   * for since {@code asOfNs}.
   */
  private void renew(long asOfNs) {
    if (feed.isComplete()) {
      lease.renew(Lease.Part.ROUTES, asOfNs);
    } else {
      lease.revoke(Lease.Part.ROUTES);
    }
  }

  /** Dumps take at most half of the time, so that notifications are applied between them. */
  private void dump() throws IOException {
    long startNs = feed.loop.nowNs();
    KernelConfig current = config;
    feed.then(() -> feed.routing.setDistance(feed.source, current.distance()));
    notifications.discard();
    mirror.resynchronize(kernel, current.tables());
    feed.flush();
    long endNs = feed.loop.nowNs();
    nextDumpNs = endNs + (endNs - startNs);
  }
}
