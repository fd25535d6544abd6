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
 * Attaches a program so that it outlasts the process. The previous router's program keeps
 * forwarding until {@link #takeOver}.
 */
final class LingeringAttachment implements XdpAttachment {
  private final NetlinkSocket kernel = NetlinkSocket.forRequests();
  private final boolean defersTakeover;
  private final Duration time;
  private LingerMarks marks = new LingerMarks(kernel, 0);
  private List<String> currentMarks = List.of();
  private boolean hasProgram;

  /** Our program, while it waits for {@link #takeOver}. */
  private @Nullable Descriptor pending;

  /** When the previous router's program ends. */
  private long previousEndNs = Long.MAX_VALUE;

  private long previousRoutes;

  private boolean released;

  /**
   * With {@code defersTakeover}, the previous router's program is not replaced at once. With a time
   * of zero that is this object's only purpose, and our own program does not linger.
   */
  LingeringAttachment(boolean defersTakeover, Duration time) throws IOException {
    this.time = time;
    this.defersTakeover = defersTakeover;
  }

  @Override
  public synchronized void attach(NetworkDevice device, Descriptor program) throws IOException {
    XdpMessage link = XdpMessage.of(kernel, device.index());
    marks = new LingerMarks(kernel, device.index());
    currentMarks = LingerMarks.of(link);
    hasProgram = LingerMarks.isOurs(link);
    // Without a deadline in the marks, assume that the previous router had our linger time.
    previousEndNs =
        hasProgram && defersTakeover
            ? LingerMarks.endNs(link).orElse(System.nanoTime() + time.toNanos())
            : Long.MAX_VALUE;
    previousRoutes = LingerMarks.routes(link);
    if (hasProgram && defersTakeover && (time.isZero() || previousEndNs > System.nanoTime())) {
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
    } else if (!released) {
      install(program);
    }
  }

  /** {@return whether the previous router's program was replaced} */
  synchronized boolean takeOver() throws IOException {
    try (Descriptor program = pending) {
      pending = null;
      if (program != null && !released) {
        install(program);
      }
      return program != null && !released;
    }
  }

  /** Leaves the attached program alone from now on. If it is ours, its deadline is marked first. */
  synchronized void release(long endNs, long routes) throws IOException {
    try {
      markEnd(endNs, routes);
    } finally {
      released = true;
    }
  }

  /** {@return whether the program that runs is the previous router's} */
  synchronized boolean isWaiting() {
    return pending != null && !released;
  }

  /** {@return whether that program has ended, or is about to} */
  synchronized boolean previousHasExpired() {
    return previousEndNs <= System.nanoTime();
  }

  /** {@return how many routes the previous router had from daemons, or 0 if no mark says} */
  synchronized long previousRoutes() {
    return previousRoutes;
  }

  /** {@return whether our own program is attached, and no mark has its deadline} */
  synchronized boolean lacksEndMark() {
    return runsOwnProgram() && currentMarks.size() == 1;
  }

  synchronized boolean runsOwnProgram() {
    return hasProgram && pending == null && !released;
  }

  /** Marks our program's latest deadline and the size of its table, for the next router. */
  synchronized void markEnd(long endNs, long routes) throws IOException {
    if (runsOwnProgram()) {
      List<String> next = LingerMarks.withEndAndRoutes(currentMarks.getFirst(), endNs, routes);
      marks.add(next.stream().filter(mark -> !currentMarks.contains(mark)).toList());
      List<String> old = currentMarks.stream().filter(mark -> !next.contains(mark)).toList();
      currentMarks = next;
      marks.remove(old);
    }
  }

  synchronized boolean isClosed() {
    return released;
  }

  @Override
  public synchronized void close() {
    try (kernel;
        Descriptor _ = pending) {
      // The previous router's program stays, for the next attachment or the takeover.
      if (hasProgram && !released && pending == null) {
        marks.removeProgram(currentMarks);
      }
    } catch (IOException interfaceGone) {
      Log.debug(interfaceGone);
    }
    released = true;
  }

  /** The mark comes first, so that whenever the process dies, the program that runs has one. */
  private void install(Descriptor program) throws IOException {
    String mark = LingerMarks.name(Bpf.describe(program).id());
    List<String> old = currentMarks;
    if (old.contains(mark)) {
      return;
    }
    marks.add(List.of(mark));
    try {
      kernel.execute(
          "attach a BPF program",
          out -> XdpMessage.requestProgram(out, marks.index(), program.number(), hasProgram));
    } catch (IOException e) {
      marks.remove(List.of(mark));
      throw e;
    }
    hasProgram = true;
    currentMarks = List.of(mark);
    marks.remove(old);
    if (time.isZero()) {
      // A kill leaves it attached, but it does nothing then.
      markEnd(0, 0);
    }
  }
}
