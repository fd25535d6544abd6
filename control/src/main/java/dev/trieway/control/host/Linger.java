package dev.trieway.control.host;

import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.XdpMessage;
import dev.trieway.forwarder.port.xdp.XdpHolder;
import dev.trieway.forwarder.table.NextHopTable;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Predicate;

/**
 * Lets the kernel path outlive the process for a while. A running router keeps moving the end of
 * that time ahead, so the program needs nobody to stop it. Any thread may call.
 */
public final class Linger implements AutoCloseable {
  private static final Duration RENEWAL = Duration.ofMillis(250);

  private final NextHopTable tables;
  private final Duration time;
  private final List<LingeringHolder> holders = new ArrayList<>();
  private boolean tookOver;
  private boolean closed;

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
   * Removes what routers that have ended left on these interfaces, or on all if none is named.
   *
   * @param isFree says whether no router runs on an interface
   * @return the interfaces that had a program
   */
  public static List<String> stop(Set<String> devices, Predicate<String> isFree)
      throws IOException {
    List<String> cleared = new ArrayList<>();
    try (NetlinkSocket kernel = NetlinkSocket.forRequests()) {
      KernelSilence silence = new KernelSilence(kernel);
      List<XdpMessage> links = XdpMessage.list(kernel);
      for (XdpMessage link : links) {
        String name = link.name();
        boolean lingers = LingerMarks.isOurs(link);
        if ((devices.isEmpty() || devices.contains(name))
            && (lingers || silence.hasLeftover(name) || VlanOffloads.hasMarks(links, link.index()))
            && isFree.test(name)) {
          if (lingers) {
            new LingerMarks(kernel, link.index()).removeProgram(LingerMarks.of(link));
            cleared.add(name);
          }
          silence.liftLeftover(name);
          VlanOffloads.restore(kernel, link.index());
        }
      }
    }
    return cleared;
  }

  /** {@return the holder for a port on an interface that this router has claimed} */
  public synchronized XdpHolder holder() throws IOException {
    if (time.isZero()) {
      return new CardHolder(XdpHolder.byLink());
    }
    holders.removeIf(LingeringHolder::isClosed);
    holders.add(new LingeringHolder(!tookOver));
    return new CardHolder(holders.getLast());
  }

  /** Replaces the former router's programs by ours. Call it once the tables are whole. */
  public synchronized void takeOver() {
    tookOver = true;
    boolean any = false;
    try {
      for (LingeringHolder holder : holders) {
        any |= holder.takeOver();
      }
    } catch (IOException e) {
      throw Failure.failed("cannot take over from the last router", e);
    }
    if (any) {
      Log.info("took over from the last router");
    }
  }

  /** Leaves the programs to themselves. Call it before any port closes. */
  @Override
  public synchronized void close() {
    if (time.isPositive() && !closed) {
      closed = true;
      long endNs = System.nanoTime() + time.toNanos();
      tables.setEnd(endNs);
      for (LingeringHolder holder : holders) {
        try {
          if (tookOver
              || holder.isWaiting()) { // A router that never had its routes leaves no program.
            holder.leave(endNs);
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
      tables.setEnd(System.nanoTime() + time.plus(RENEWAL.multipliedBy(2)).toNanos());
    }
    return !closed;
  }
}
