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
 * Lets the XDP program outlive the process for a while. A running router keeps postponing the
 * program's deadline, so the program stops by itself after the router has gone. Any thread may
 * call.
 */
public final class Linger implements AutoCloseable {
  private static final Duration RENEWAL = Duration.ofMillis(250);

  /** Each change of a mark sends a link notification to every listener on the host. */
  private static final Duration MIN_MARK_INTERVAL = Duration.ofSeconds(5);

  private final NextHopTable nextHops;
  private final Duration time;
  private final List<LingeringAttachment> attachments = new CopyOnWriteArrayList<>();
  private volatile boolean tookOver;
  private boolean closed;
  private volatile long routes;
  private long markedRoutes;
  private long markedUntilNs;

  /** With a time of zero, the programs end with the process. */
  public Linger(NextHopTable nextHops, Duration time) {
    this.nextHops = nextHops;
    this.time = time;
    if (time.isPositive()) {
      renew();
      Thread.ofPlatform().daemon().name("trieway-linger").start(this::renewLoop);
    }
  }

  /**
   * {@return the attachment for a port on an interface that this router has locked}
   *
   * @param filters whether the port has a filter. The interface must then never be without a
   *     program, or Linux would forward unfiltered.
   */
  public synchronized XdpAttachment attachment(String device, boolean filters) throws IOException {
    boolean mustKeepFiltering =
        filters
            && Stream.of(Family.values())
                .anyMatch(family -> new LinuxForwarding(device).whyNotForwarding(family) == null);
    if (time.isZero() && !(mustKeepFiltering && !tookOver && hasPreviousProgram(device))) {
      return new NicAttachment(XdpAttachment.byLink());
    }
    attachments.removeIf(LingeringAttachment::isClosed);
    attachments.add(new LingeringAttachment(!tookOver, time));
    return new NicAttachment(attachments.getLast());
  }

  /** {@return whether the previous router's program still forwards instead of ours} */
  public boolean isWaiting() {
    return !tookOver && attachments.stream().anyMatch(LingeringAttachment::isWaiting);
  }

  /** {@return whether the previous router's program has reached its deadline} */
  public boolean previousHasExpired() {
    return attachments.stream().anyMatch(LingeringAttachment::previousHasExpired);
  }

  /**
   * {@return how many routes from daemons the previous router's program has, or 0 once it is
   * replaced}
   */
  public long previousRoutes() {
    return isWaiting()
        ? attachments.stream().mapToLong(LingeringAttachment::previousRoutes).max().orElse(0)
        : 0;
  }

  /** Records how many routes from daemons our own program has. It never waits. */
  public void setRoutes(long count) {
    routes = count;
  }

  /** Replaces the previous router's programs by ours. */
  public synchronized void takeOver() {
    boolean any = false;
    try {
      for (LingeringAttachment attachment : attachments) {
        any |= attachment.takeOver();
      }
    } catch (IOException e) {
      throw Failure.failed("cannot take over from the last router", e);
    }
    tookOver = true;
    if (any) {
      Log.info("took over from the last router");
    }
  }

  private static boolean hasPreviousProgram(String device) throws IOException {
    try (NetlinkSocket kernel = NetlinkSocket.forRequests()) {
      return LingerMarks.isOurs(XdpMessage.of(kernel, NetworkDevice.find(device).index()));
    }
  }

  /** Sets the final deadline, and leaves the programs attached. Call it before any port closes. */
  @Override
  public synchronized void close() {
    if (!closed) {
      closed = true;
      long endNs = System.nanoTime() + time.toNanos();
      nextHops.setLingerEnd(endNs);
      for (LingeringAttachment attachment : attachments) {
        try {
          if ((tookOver && time.isPositive())
              || attachment.isWaiting()) { // A router that never had its routes leaves no program.
            attachment.release(endNs, routes);
          }
        } catch (IOException interfaceGone) {
          Log.debug(interfaceGone);
        }
      }
    }
  }

  private void renewLoop() {
    while (renew()) {
      LockSupport.parkNanos(RENEWAL.toNanos());
    }
  }

  private synchronized boolean renew() {
    if (!closed) {
      nextHops.setLingerEnd(System.nanoTime() + time.plus(RENEWAL.multipliedBy(2)).toNanos());
      updateMarks();
    }
    return !closed;
  }

  /**
   * A killed router cannot write its deadline, so one interface always has a mark with a slightly
   * later one.
   */
  private void updateMarks() {
    LingeringAttachment attachment =
        attachments.reversed().stream()
            .filter(LingeringAttachment::runsOwnProgram)
            .findFirst()
            .orElse(null);
    long nowNs = System.nanoTime();
    if (attachment != null
        && (attachment.lacksEndMark()
            || nowNs > markedUntilNs
            || Math.abs(routes - markedRoutes) > markedRoutes / 4)) {
      markedRoutes = routes;
      markedUntilNs = nowNs + Math.max(MIN_MARK_INTERVAL.toNanos(), time.toNanos() / 10);
      try {
        attachment.markEnd(markedUntilNs + time.plusSeconds(2).toNanos(), markedRoutes);
      } catch (IOException interfaceGone) {
        Log.debug(interfaceGone);
      }
    }
  }
}
