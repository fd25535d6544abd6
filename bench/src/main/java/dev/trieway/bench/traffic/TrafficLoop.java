package dev.trieway.bench.traffic;

import dev.trieway.forwarder.port.PacketBatch;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.time.Duration;

/** Sends and receives on one thread. Every loop has a time limit. */
final class TrafficLoop {
  /** An odd number of cache lines, so that the frames' headers use different sets of the cache. */
  private static final int FRAME_STRIDE = 25 * 64;

  private static final long SILENCE_NS = 100_000_000;
  private static final long FIRST_ARRIVAL_NS = 3_000_000_000L;
  private static final long LEAST_STALL_NS = 20_000;

  private final GeneratorLink link;
  private final Expectation expectation;
  private final MemorySegment frames =
      Arena.ofAuto().allocate(FRAME_STRIDE * PacketBatch.CAPACITY, 64);
  private final PacketBatch batch = new PacketBatch();
  private int next;
  private long expected;

  TrafficLoop(GeneratorLink link, Expectation expectation) {
    this.link = link;
    this.expectation = expectation;
  }

  /** Keeps the link's window full, so that the slower side sets the rate. */
  Trial saturate(TrafficPattern traffic, Duration duration) {
    FrameChecker checker = begin(traffic);
    int room = link.window() - PacketBatch.CAPACITY;
    long startNs = System.nanoTime();
    long nowNs = startNs;
    long sentNs = startNs;
    long heldBackNs = 0;
    for (long durationNs = duration.toNanos(); nowNs - startNs < durationNs; ) {
      // If nothing has come back for a while, the frames in flight count as lost.
      boolean open = next - checker.newest() - 1 <= room || nowNs - sentNs > SILENCE_NS;
      if (open) {
        send(traffic, PacketBatch.CAPACITY);
        sentNs = nowNs;
      }
      link.poll(checker);
      long beforeNs = nowNs;
      nowNs = System.nanoTime();
      heldBackNs += open ? 0 : nowNs - beforeNs;
    }
    // A generator that is faster than the other side spends the difference waiting.
    return end(checker, nowNs - startNs, heldBackNs < (nowNs - startNs) / 20);
  }

  /**
   * Sends at a fixed rate. A packet that finds its queue full is lost, as on a wire.
   *
   * <p>If this thread is kept off its CPU, the schedule moves by that time. Catching up would send
   * a burst that no wire delivers, and blame the router for the overflow.
   */
  Trial offer(TrafficPattern traffic, double perSecond, Duration duration) {
    FrameChecker checker = begin(traffic);
    long durationNs = duration.toNanos();
    long total = Math.max(1, (long) (perSecond * durationNs / 1e9));
    long stallNs = Math.max(LEAST_STALL_NS, (long) (link.window() / 2e-9 / perSecond));
    long startNs = System.nanoTime();
    long nowNs = startNs;
    long stalledNs = 0;
    while (expected < total && nowNs - startNs < 2 * durationNs + SILENCE_NS) {
      long due = (long) ((nowNs - startNs - stalledNs) * perSecond / 1e9) + 1;
      int count = Math.clamp(Math.min(due, total) - expected, 0, PacketBatch.CAPACITY);
      if (count > 0) {
        send(traffic, count);
      }
      long beforeNs = nowNs;
      nowNs = System.nanoTime();
      if (nowNs - beforeNs > stallNs) {
        stalledNs += nowNs - beforeNs;
      }
      link.poll(checker);
    }
    return end(checker, nowNs - startNs, true);
  }

  void close() {
    link.close();
  }

  private FrameChecker begin(TrafficPattern traffic) {
    expected = 0;
    return new FrameChecker(traffic, expectation, next);
  }

  private void send(TrafficPattern traffic, int count) {
    batch.clear();
    for (int i = 0; i < count; i++) {
      long frame = frames.address() + (long) i * FRAME_STRIDE;
      GeneratedFrames.write(frame, traffic.destination(next + i), next + i);
      batch.add(frame, GeneratedFrames.BYTES);
    }
    next += count;
    expected += count;
    link.send(batch);
  }

  /** Waits until every frame is back, or none has arrived for a while. */
  private Trial end(FrameChecker checker, long elapsedNs, boolean generatorLimited) {
    long heardNs = System.nanoTime();
    for (boolean silent = false; !silent && checker.received() + checker.wrong() < expected; ) {
      long before = checker.received();
      silent = System.nanoTime() - heardNs > (before == 0 ? FIRST_ARRIVAL_NS : SILENCE_NS);
      link.poll(checker);
      if (checker.received() != before) {
        heardNs = System.nanoTime();
        silent = false;
      }
    }
    return new Trial(expected, elapsedNs / 1e9, generatorLimited, checker.arrivals());
  }
}
