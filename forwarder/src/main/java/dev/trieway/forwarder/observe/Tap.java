package dev.trieway.forwarder.observe;

import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * The records of the next packets that match a filter, for a trace or a capture. Workers add, and
 * one other thread polls. A reader that falls behind loses records, and never slows the workers.
 */
public final class Tap implements AutoCloseable {
  /**
   * A sampled packet has a random key below this, and a tap takes it if the key is below the tap's
   * threshold. So taps with the same rate get the same samples.
   */
  public static final long SAMPLE_KEYS = 1L << 32;

  /** The key of a packet that no sampling tap takes. */
  public static final long NOT_SAMPLED = SAMPLE_KEYS;

  /** For a tap that looks at every packet, which takes the workers off their batch path. */
  public static final int UNSAMPLED = 0;

  private static final long MAX_QUEUED_BYTES = 8 << 20;

  private final PacketFilter filter;
  private final long limit;
  private final long sampleThreshold;
  private final Queue<PacketRecord> records = new ConcurrentLinkedQueue<>();
  private final AtomicLong queuedBytes = new AtomicLong();
  private final AtomicLong claimed = new AtomicLong();
  private final AtomicLong missed = new AtomicLong();
  private volatile boolean closed;
  private long polled;

  /** Makes a tap that ends by itself after {@code limit} records. */
  public Tap(PacketFilter filter, long limit, int oneIn) {
    sampleThreshold = oneIn == UNSAMPLED ? 0 : SAMPLE_KEYS / oneIn;
    this.filter = filter;
    this.limit = limit;
  }

  public boolean isSampling() {
    return sampleThreshold != 0;
  }

  /** {@return the key below which this tap takes a packet, or 0 if it does not sample} */
  public long sampleThreshold() {
    return sampleThreshold;
  }

  public boolean takes(long sampleKey) {
    return !isSampling() || sampleKey < sampleThreshold;
  }

  public PacketFilter filter() {
    return filter;
  }

  /** {@return the next record, or null if none waits} */
  public @Nullable PacketRecord poll() {
    PacketRecord record = records.poll();
    if (record != null) {
      queuedBytes.addAndGet(-record.heapBytes());
      polled++;
    }
    return record;
  }

  /** {@return whether {@link #poll} has given its last record} */
  public boolean isFinished() {
    return polled >= limit || (closed && records.isEmpty());
  }

  /** {@return how many matching packets went unrecorded because the reader fell behind} */
  public long missed() {
    return missed.get();
  }

  /** {@return whether workers should still offer records} */
  public boolean isOpen() {
    return !closed && claimed.get() < limit;
  }

  /** Keeps a record if it matches and there is room. Workers call. */
  public void offer(PacketRecord record, long sampleKey) {
    if (!isOpen() || !takes(sampleKey) || !filter.matches(record)) {
      return;
    }
    if (queuedBytes.get() >= MAX_QUEUED_BYTES) {
      missed.incrementAndGet();
    } else if (claimed.getAndIncrement() < limit) {
      queuedBytes.addAndGet(record.heapBytes());
      records.add(record);
    }
  }

  /** Counts packets that may have matched, and were lost before they could be offered. */
  public void countMissed(long packets) {
    if (isOpen()) {
      missed.addAndGet(packets);
    }
  }

  /** Ends the tap. Each worker lets go of it at its next batch. Any thread may call. */
  @Override
  public void close() {
    closed = true;
  }
}
