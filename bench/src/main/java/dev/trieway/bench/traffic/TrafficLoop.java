package dev.trieway.bench.traffic;

import dev.trieway.forwarder.port.PacketBatch;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.time.Duration;

/** Sends and receives on one thread. Every loop ends by the clock. */
final class TrafficLoop {
  /** An odd number of cache lines, so that the frames' headers use different sets of the cache. */
  private static final int FRAME_STRIDE = 25 * 64;

  private static final long SILENCE_NS = 100_000_000;
  private static final long FIRST_ARRIVAL_NS = 3_000_000_000L;
  private static final long LEAST_PAUSE_NS = 20_000;
  private static final double LATENESS_ALLOWED = 1.02;

  private final Link link;
  private final Expectation expectation;
  private final boolean ethernet;
  private final MemorySegment frames =
      Arena.ofAuto().allocate(FRAME_STRIDE * PacketBatch.CAPACITY, 64);
  private final PacketBatch batch = new PacketBatch();
  private int next;
  private long expected;

  TrafficLoop(Link link, Expectation expectation) {
    this.link = link;
    this.expectation = expectation;
    ethernet = link.isEthernet();
  }

  /** Keeps the link's window full, so that the slower side sets the rate. */
  Trial saturate(Traffic traffic, Duration duration) {
    Sink sink = begin(traffic);
    int room = link.window() - PacketBatch.CAPACITY;
    long startNs = System.nanoTime();
    long nowNs = startNs;
    long sentNs = startNs;
    long heldBackNs = 0;
    for (long durationNs = duration.toNanos(); nowNs - startNs < durationNs; ) {
      // After a silence, what was under way is lost.
      boolean open = next - sink.newest() - 1 <= room || nowNs - sentNs > SILENCE_NS;
      if (open) {
        send(traffic, PacketBatch.CAPACITY);
        sentNs = nowNs;
      }
      link.poll(sink);
      long beforeNs = nowNs;
      nowNs = System.nanoTime();
      heldBackNs += open ? 0 : nowNs - beforeNs;
    }
    // A generator that is faster than the other side spends the difference waiting.
    return end(sink, nowNs - startNs, heldBackNs < (nowNs - startNs) / 20);
  }

  /** Offers packets at a fixed rate. One that finds its queue full is lost, as on a wire. */
  Trial offer(Traffic traffic, Offer offer) throws IOException {
    Sink sink = begin(traffic);
    long durationNs = offer.duration().toNanos();
    long total = Math.max(1, (long) (offer.perSecond() * durationNs / 1e9));
    long pauseNs = Math.max(LEAST_PAUSE_NS, (long) (link.window() / 2e-9 / offer.perSecond()));
    long startNs = System.nanoTime();
    Timetable timetable = new Timetable(startNs, offer.perSecond());
    if (offer.timed()) {
      sink.time(timetable);
    }
    long nowNs = startNs;
    long sent = 0;
    while (sent < total && nowNs - startNs < 2 * durationNs + SILENCE_NS) {
      int count =
          Math.clamp(Math.min(timetable.dueBy(nowNs), total) - sent, 0, PacketBatch.CAPACITY);
      if (count > 0) {
        send(traffic, count);
        sent += count;
      }
      offer.sideline().tick(nowNs);
      long beforeNs = nowNs;
      nowNs = System.nanoTime();
      if (nowNs - beforeNs > pauseNs) {
        timetable.pause(nowNs - beforeNs);
      }
      link.poll(sink);
    }
    long elapsedNs = nowNs - startNs;
    boolean late = sent < total || elapsedNs - timetable.pausedNs() > durationNs * LATENESS_ALLOWED;
    return end(sink, elapsedNs, late || timetable.pausedNs() > durationNs / 4);
  }

  void close() {
    link.close();
  }

  private Sink begin(Traffic traffic) {
    expected = 0;
    return new Sink(traffic, expectation, ethernet, next);
  }

  private void send(Traffic traffic, int count) {
    int linkHeader = ethernet ? Frames.ETHERNET_BYTES : 0;
    int toComeBack = 0;
    batch.clear();
    for (int i = 0; i < count; i++) {
      long frame = frames.address() + (long) i * FRAME_STRIDE;
      int sequence = next + i;
      if (ethernet) {
        Frames.writeEthernet(frame, traffic.isIpv6(sequence));
      }
      Frames.writePacket(frame + linkHeader, traffic, sequence);
      batch.add(frame, linkHeader + traffic.length(sequence));
      toComeBack += traffic.hop(sequence) == Traffic.DROPPED ? 0 : 1;
    }
    next += count;
    expected += toComeBack;
    link.send(batch);
  }

  /** Waits for what is under way, until all is back or the link falls silent. */
  private Trial end(Sink sink, long elapsedNs, boolean generatorLimited) {
    long heardNs = System.nanoTime();
    for (boolean silent = false; !silent && sink.received() + sink.wrong() < expected; ) {
      long before = sink.received();
      silent = System.nanoTime() - heardNs > (before == 0 ? FIRST_ARRIVAL_NS : SILENCE_NS);
      link.poll(sink);
      if (sink.received() != before) {
        heardNs = System.nanoTime();
        silent = false;
      }
    }
    return new Trial(expected, elapsedNs / 1e9, generatorLimited, sink.arrivals());
  }
}
