package dev.trieway.control.host.xdp;

import dev.trieway.control.base.Log;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.XdpMessage;
import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.port.xdp.XdpAttachment;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a program on an interface in a way that outlasts the process. A former router's program is
 * left to forward until {@link #takeOver}.
 */
final class LingeringAttachment implements XdpAttachment {
  private final NetlinkSocket kernel = NetlinkSocket.forRequests();
  private final boolean waits;
  private final Duration time;
  private LingerMarks marks = new LingerMarks(kernel, 0);
  private List<String> present = List.of();
  private boolean occupied;

  /** What will run once the former router's program is taken over. */
  private @Nullable Descriptor pending;

  /** When the former router's program ends. */
  private long formerEndNs = Long.MAX_VALUE;

  private long formerRoutes;

  private boolean left;

  /**
   * With {@code waits}, a former router's program is not replaced at once. With a time of zero that
   * is all that the holder is for, and its own program does not linger.
   */
  LingeringAttachment(boolean waits, Duration time) throws IOException {
    this.time = time;
    this.waits = waits;
  }

  @Override
  public synchronized void attach(NetworkDevice device, Descriptor program) throws IOException {
    XdpMessage link = XdpMessage.of(kernel, device.index());
    marks = new LingerMarks(kernel, device.index());
    present = LingerMarks.of(link);
    occupied = LingerMarks.isOurs(link);
    // Where no end is noted, the former router is taken to have lingered as this one does.
    formerEndNs =
        occupied && waits
            ? LingerMarks.endNs(link).orElse(System.nanoTime() + time.toNanos())
            : Long.MAX_VALUE;
    formerRoutes = LingerMarks.routes(link);
    if (occupied && waits && (time.isZero() || formerEndNs > System.nanoTime())) {
      Log.info(
          "the last router's program goes on forwarding on "
              + device.name()
              + " until the routes are in");
      pending = program.duplicate();
    } else {
      install(program);
    }
  }

  @Override
  public boolean lingers() {
    return time.isPositive();
  }

  @Override
  public synchronized void replace(Descriptor program) throws IOException {
    if (pending != null) {
      Descriptor next = program.duplicate();
      pending.close();
      pending = next;
    } else if (!left) {
      install(program);
    }
  }

  /** {@return whether a former router's program was replaced} */
  synchronized boolean takeOver() throws IOException {
    try (Descriptor program = pending) {
      pending = null;
      if (program != null && !left) {
        install(program);
      }
      return program != null && !left;
    }
  }

  /** Leaves the program as it is from now on, and notes when it ends if it is our own. */
  synchronized void leave(long endNs, long routes) throws IOException {
    try {
      note(endNs, routes);
    } finally {
      left = true;
    }
  }

  /** {@return whether the program that runs is a former router's} */
  synchronized boolean isWaiting() {
    return pending != null && !left;
  }

  /** {@return whether that program has ended, or is about to} */
  synchronized boolean hasWaitedOut() {
    return formerEndNs <= System.nanoTime();
  }

  /** {@return how many routes the former router had from daemons, or 0 if that is not noted} */
  synchronized long formerRoutes() {
    return formerRoutes;
  }

  /** {@return whether our own program is attached, and has no note} */
  synchronized boolean lacksNote() {
    return isOwn() && present.size() == 1;
  }

  synchronized boolean isOwn() {
    return occupied && pending == null && !left;
  }

  /** Notes for the next router when our program ends at the latest, and how large its table is. */
  synchronized void note(long endNs, long routes) throws IOException {
    if (isOwn()) {
      List<String> next = LingerMarks.withNotes(present.getFirst(), endNs, routes);
      marks.add(next.stream().filter(mark -> !present.contains(mark)).toList());
      List<String> old = present.stream().filter(mark -> !next.contains(mark)).toList();
      present = next;
      marks.remove(old);
    }
  }

  synchronized boolean isClosed() {
    return left;
  }

  @Override
  public synchronized void close() {
    try (kernel;
        Descriptor _ = pending) {
      // A former router's program stays, for the next holder or the takeover.
      if (occupied && !left && pending == null) {
        marks.removeProgram(present);
      }
    } catch (IOException interfaceGone) {
      Log.debug(interfaceGone);
    }
    left = true;
  }

  /** The mark comes first, so that whenever the process dies, the program that runs has one. */
  private void install(Descriptor program) throws IOException {
    String mark = LingerMarks.name(Bpf.describe(program).id());
    List<String> old = present;
    if (old.contains(mark)) {
      return;
    }
    marks.add(List.of(mark));
    try {
      kernel.execute(
          "attach a BPF program",
          out -> XdpMessage.requestProgram(out, marks.index(), program.number(), occupied));
    } catch (IOException e) {
      marks.remove(List.of(mark));
      throw e;
    }
    occupied = true;
    present = List.of(mark);
    marks.remove(old);
    if (time.isZero()) {
      // A kill leaves it attached, but it does nothing then.
      note(0, 0);
    }
  }
}
