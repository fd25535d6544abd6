package dev.trieway.control.admin.handler;

import dev.trieway.config.SflowConfig;
import dev.trieway.control.admin.Exchange;
import dev.trieway.control.admin.Handlers;
import dev.trieway.control.base.Failure;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.observe.PacketRecord;
import dev.trieway.forwarder.observe.PcapngWriter;
import dev.trieway.forwarder.observe.Tap;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The router's side of {@code trace}, {@code capture} and {@code top}. */
public final class TapHandlers {
  /** Each tap slows the workers and may hold megabytes. */
  private static final int MAX_TAPS = 4;

  private static final int PACKETS_PER_FLUSH = 64;
  private static final int IDLE_PAUSE_MS = 5;

  /** Bounds the heap of one {@code top}. */
  private static final int MAX_SAMPLES = 100_000;

  private static final int SAMPLES_PER_SECOND = 2000;
  private static final int LEAST_AUTOMATIC_SAMPLE = 10;
  private static final int LOAD_PROBE_MS = 100;

  private final Dataplane dataplane;
  private final Semaphore freeTaps = new Semaphore(MAX_TAPS);

  /** Sends records to the client. The first call has none, and says that the tap is open. */
  private interface Sender {
    void send(List<PacketRecord> records, TapRequest.Progress progress) throws IOException;
  }

  private TapHandlers(Dataplane dataplane) {
    this.dataplane = dataplane;
  }

  /** {@code sflow} gives that section of the config, if there is one. */
  public static void register(
      Handlers handlers, Dataplane dataplane, Supplier<@Nullable SflowConfig> sflow) {
    TapHandlers taps = new TapHandlers(dataplane);
    handlers.stream(TapRequest.TRACE, taps::trace);
    handlers.stream(TapRequest.CAPTURE, taps::capture);
    handlers.stream(Top.CALL, (request, exchange) -> taps.top(request, sflow.get(), exchange));
  }

  private void top(Top.Request request, @Nullable SflowConfig sflow, Exchange<Top> exchange)
      throws IOException, InterruptedException {
    TapRequest asked = request.watch();
    int sample =
        asked.sample() != Tap.UNSAMPLED
            ? asked.sample()
            : sflow != null ? sflow.rate() : suitableSample();
    Top.Tally tally = new Top.Tally();
    long[] beganNs = new long[1];
    long count = Math.min(asked.count(), MAX_SAMPLES);
    long missed =
        runTap(
            new TapRequest(asked.filter(), count, asked.durationMs(), 0, sample),
            exchange,
            (records, _) -> {
              beganNs[0] = records.isEmpty() ? System.nanoTime() : beganNs[0];
              records.forEach(tally::add);
            });
    exchange.send(tally.result(request, sample, (System.nanoTime() - beganNs[0]) / 1e9, missed));
  }

  private int suitableSample() throws InterruptedException {
    long before = dataplane.counters().received();
    Thread.sleep(LOAD_PROBE_MS);
    long perSecond = (dataplane.counters().received() - before) * 1000 / LOAD_PROBE_MS;
    return Math.clamp(perSecond / SAMPLES_PER_SECOND, LEAST_AUTOMATIC_SAMPLE, SflowConfig.MAX_RATE);
  }

  private void trace(TapRequest watch, Exchange<TapRequest.Traced> exchange)
      throws IOException, InterruptedException {
    runTap(
        watch,
        exchange,
        (records, progress) -> {
          if (records.isEmpty()) {
            exchange.send(new TapRequest.Traced(null, 0));
          }
          for (PacketRecord record : records) {
            exchange.send(new TapRequest.Traced(describe(record), progress.missed()));
          }
        });
  }

  private void capture(TapRequest watch, Exchange<byte[]> exchange)
      throws IOException, InterruptedException {
    ByteArrayOutputStream blocks = new ByteArrayOutputStream();
    PcapngWriter writer = new PcapngWriter(blocks, watch.filter(), watch.snapLength());
    runTap(
        watch,
        exchange,
        (records, progress) -> {
          for (PacketRecord record : records) {
            writer.write(record);
          }
          exchange.send(progress.before(blocks.toByteArray()));
          blocks.reset();
        });
  }

  /** {@return how many packets were missed} */
  private long runTap(TapRequest watch, Exchange<?> exchange, Sender sender)
      throws IOException, InterruptedException {
    checkPort(dataplane, watch.filter().port());
    if (!freeTaps.tryAcquire()) {
      throw Failure.failed(MAX_TAPS + " traces and captures are running, which is the most");
    }

    try (Tap tap = dataplane.tap(watch.filter(), watch.count(), watch.sample())) {
      relay(tap, watch.durationMs(), exchange, sender);
      return tap.missed();
    } finally {
      freeTaps.release();
    }
  }

  private static void relay(Tap tap, long durationMs, Exchange<?> exchange, Sender sender)
      throws IOException, InterruptedException {
    long beganNs = System.nanoTime();
    sender.send(List.of(), new TapRequest.Progress(0, 0));
    for (long packets = 0; !tap.isFinished() && exchange.isOpen(); ) {
      exchange.flush();
      if (TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - beganNs) >= durationMs) {
        tap.close();
      }
      List<PacketRecord> records = take(tap);
      if (records.isEmpty()) {
        Thread.sleep(IDLE_PAUSE_MS);
      } else {
        packets += records.size();
        sender.send(records, new TapRequest.Progress(packets, tap.missed()));
      }
    }
  }

  static void checkPort(Dataplane dataplane, @Nullable String name) {
    if (name != null && dataplane.port(name) == null) {
      List<String> names = dataplane.ports().stream().map(Port::name).toList();
      throw Failure.badInput("there is no port '" + name + "', only " + String.join(", ", names));
    }
  }

  private static List<PacketRecord> take(Tap tap) {
    List<PacketRecord> records = new ArrayList<>();
    while (records.size() < PACKETS_PER_FLUSH) {
      PacketRecord record = tap.poll();
      if (record == null) {
        break;
      }
      records.add(record);
    }
    return records;
  }

  private static TapRequest.Packet describe(PacketRecord record) {
    return new TapRequest.Packet(
        record.time().truncatedTo(ChronoUnit.MICROS).toString(),
        record.worker(),
        record.received().port(),
        record.received().bytes().length,
        record.ip(),
        record.steps(),
        record.outcome().name().toLowerCase(Locale.ROOT),
        record.dropReason() == null ? null : record.dropReason().label(),
        record.sent().stream().map(PacketRecord.Frame::port).toList());
  }
}
