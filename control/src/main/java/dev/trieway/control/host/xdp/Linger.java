package dev.trieway.control.host.xdp;

import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import dev.trieway.control.host.interfaces.LinuxForwarding;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.XdpMessage;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.port.xdp.XdpAttachment;
import dev.trieway.forwarder.table.NextHopTable;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;

/**
 * Lets the kernel path outlive the process for a while. A running router keeps moving the end of
 * that time ahead, so the program needs nobody to stop it. Any thread may call.
 */
public final class Linger implements AutoCloseable {
  private static final Duration RENEWAL = Duration.ofMillis(250);

  /** Each note is news of a link for every program on the host. */
  private static final Duration LEAST_NOTE_PERIOD = Duration.ofSeconds(5);

  private final NextHopTable tables;
  private final Duration time;
  private final List<LingeringAttachment> holders = new CopyOnWriteArrayList<>();
  private volatile boolean tookOver;
  private boolean closed;
  private volatile long routes;
  private long notedRoutes;
  private long notedUntilNs;

  /** With a time of zero, programs go with the process. */
  public Linger(NextHopTable tables, Duration time) {
    this.tables = tables;
    this.time = time;
    if (time.isPositive()) {
      renew();
      Thread.ofPlatform().daemon().name("trieway-linger").start(this::keepRenewing);
    }
  }

  /**
   * {@return the holder for a port on an interface that this router has claimed}
   *
   * @param filters whether the port has a filter. Linux must then get no moment to forward without
   *     a program.
   */
  public synchronized XdpAttachment holder(String device, boolean filters) throws IOException {
    boolean guardsLinux =
        filters
            && Stream.of(Family.values())
                .anyMatch(family -> new LinuxForwarding(device).lack(family) == null);
    if (time.isZero() && !(guardsLinux && !tookOver && hasFormerProgram(device))) {
      return new NicAttachment(XdpAttachment.byLink());
    }
    holders.removeIf(LingeringAttachment::isClosed);
    holders.add(new LingeringAttachment(!tookOver, time));
    return new NicAttachment(holders.getLast());
  }

  /** {@return whether a former router's program forwards in the place of ours} */
  public boolean isWaiting() {
    return !tookOver && holders.stream().anyMatch(LingeringAttachment::isWaiting);
  }

  /** {@return whether such a program's time is up} */
  public boolean hasWaitedOut() {
    return holders.stream().anyMatch(LingeringAttachment::hasWaitedOut);
  }

  /** {@return how many routes of daemons that program has, while it forwards} */
  public long formerRoutes() {
    return isWaiting()
        ? holders.stream().mapToLong(LingeringAttachment::formerRoutes).max().orElse(0)
        : 0;
  }

  /** Says how many routes of daemons our own program has. It never waits. */
  public void setRoutes(long count) {
    routes = count;
  }

  /** Replaces the former router's programs by ours. */
  public synchronized void takeOver() {
    boolean any = false;
    try {
      for (LingeringAttachment holder : holders) {
        any |= holder.takeOver();
      }
    } catch (IOException e) {
      throw Failure.failed("cannot take over from the last router", e);
    }
    tookOver = true;
    if (any) {
      Log.info("took over from the last router");
    }
  }

  private static boolean hasFormerProgram(String device) throws IOException {
    try (NetlinkSocket kernel = NetlinkSocket.forRequests()) {
      return LingerMarks.isOurs(XdpMessage.of(kernel, NetworkDevice.find(device).index()));
    }
  }

  /** Leaves the programs to themselves. Call it before any port closes. */
  @Override
  public synchronized void close() {
    if (!closed) {
      closed = true;
      long endNs = System.nanoTime() + time.toNanos();
      tables.setLingerEnd(endNs);
      for (LingeringAttachment holder : holders) {
        try {
          if ((tookOver && time.isPositive())
              || holder.isWaiting()) { // A router that never had its routes leaves no program.
            holder.leave(endNs, routes);
          }
        } catch (IOException interfaceGone) {
          Log.debug(interfaceGone);
        }
      }
    }
  }

  private void keepRenewing() {
    while (renew()) {
      LockSupport.parkNanos(RENEWAL.toNanos());
    }
  }

  private synchronized boolean renew() {
    if (!closed) {
      tables.setLingerEnd(System.nanoTime() + time.plus(RENEWAL.multipliedBy(2)).toNanos());
      noteForSuccessor();
    }
    return !closed;
  }

  /** A kill leaves no time to note anything, so one interface has a note that is a little ahead. */
  private void noteForSuccessor() {
    LingeringAttachment holder =
        holders.reversed().stream().filter(LingeringAttachment::isOwn).findFirst().orElse(null);
    long nowNs = System.nanoTime();
    if (holder != null
        && (holder.lacksNote()
            || nowNs > notedUntilNs
            || Math.abs(routes - notedRoutes) > notedRoutes / 4)) {
      notedRoutes = routes;
      notedUntilNs = nowNs + Math.max(LEAST_NOTE_PERIOD.toNanos(), time.toNanos() / 10);
      try {
        holder.note(notedUntilNs + time.plusSeconds(2).toNanos(), notedRoutes);
      } catch (IOException interfaceGone) {
        Log.debug(interfaceGone);
      }
    }
  }
}
