package dev.trieway.control.sflow;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.SflowConfig;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import dev.trieway.fib.Address;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.linux.NetworkDevice;
import dev.trieway.forwarder.observe.PacketFilter;
import dev.trieway.forwarder.observe.PacketRecord;
import dev.trieway.forwarder.observe.PortCounters;
import dev.trieway.forwarder.observe.Tap;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import java.nio.channels.UnsupportedAddressTypeException;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/** The sFlow agent: a thread that packs a sampling tap's records into datagrams. */
public final class SflowExporter implements AutoCloseable {
  private static final int VERSION = 5;

  /** With its headers, a datagram fits the least MTU of IPv6. */
  private static final int DATAGRAM_BYTES = 1232;

  private static final int LONGEST_HEADER = 40;
  private static final long PAUSE_NS = TimeUnit.MILLISECONDS.toNanos(50);

  /** Ports without a Linux interface have indexes above this. */
  private static final int OWN_INDEXES = 1_000_000;

  private final SflowConfig config;
  private final Dataplane dataplane;
  private final Supplier<Config> router;
  private final Tap tap;
  private final Thread thread;
  private final SampleWriter samples = new SampleWriter();
  private final Map<String, SampleWriter.Source> sources = new HashMap<>();
  private final ByteBuffer body = ByteBuffer.allocate(DATAGRAM_BYTES - LONGEST_HEADER);
  private final long startNs = System.nanoTime();
  private @Nullable DatagramChannel channel;
  private int samplesInBody;
  private int datagrams;
  private boolean warned;

  /** Starts to export. A collector that cannot be reached is tried again with each datagram. */
  public SflowExporter(SflowConfig config, Dataplane dataplane, Supplier<Config> router) {
    this.config = config;
    this.dataplane = dataplane;
    this.router = router;
    tap = dataplane.tap(PacketFilter.ALL, Long.MAX_VALUE, config.rate());
    thread = Thread.ofPlatform().daemon().name("trieway-sflow").start(this::run);
  }

  public SflowConfig config() {
    return config;
  }

  /** Sends the samples that wait, and ends. */
  @Override
  public void close() {
    tap.close();
    LockSupport.unpark(thread);
    try {
      thread.join();
    } catch (InterruptedException _) {
      Thread.currentThread().interrupt();
    }
  }

  private void run() {
    long countersDueNs = startNs;
    while (!tap.isFinished()) {
      if (System.nanoTime() - countersDueNs >= 0) {
        countersDueNs = System.nanoTime() + config.interval().toNanos();
        addCounters();
      }
      PacketRecord packet = tap.poll();
      if (packet == null) {
        flush();
        LockSupport.parkNanos(PAUSE_NS);
      } else {
        int portOut =
            packet.outcome() == PacketRecord.Outcome.SENT && !packet.sent().isEmpty()
                ? source(packet.sent().getFirst().port()).index
                : 0;
        SampleWriter.Source in = source(packet.received().port());
        add(samples.flow(packet, in, portOut, config.rate(), (int) tap.missed()));
      }
    }
    flush();
    CloseHelper.close(channel);
  }

  private void addCounters() {
    Map<String, PortCounters> counters = dataplane.counters().ports();
    for (Port port : dataplane.ports()) {
      PortCounters counts = counters.get(port.name());
      if (counts != null) {
        SampleWriter.Source source = source(port.name());
        source.index = index(port.name()); // A recreated interface has a new index.
        add(samples.counters(port, source, counts));
      }
    }
  }

  private SampleWriter.Source source(String port) {
    return sources.computeIfAbsent(port, _ -> new SampleWriter.Source(index(port)));
  }

  /** Linux's own index lets a collector match the samples to what SNMP says of the interface. */
  private int index(String port) {
    String device = router.get().port(port).map(PortConfig::linuxInterface).orElse(null);
    try {
      if (device != null) {
        return NetworkDevice.findAny(device).index();
      }
    } catch (IOException gone) {
      Log.debug(gone);
    }
    return OWN_INDEXES + 1 + dataplane.nextHops().ports().number(port);
  }

  private void add(ByteBuffer sample) {
    if (sample.remaining() > body.remaining()) {
      flush();
    }
    body.put(sample);
    samplesInBody++;
  }

  private void flush() {
    if (samplesInBody == 0) {
      return;
    }
    try {
      send();
    } catch (IOException | UnsupportedAddressTypeException e) {
      if (!warned) {
        warned = true;
        Log.warn(
            "sflow: cannot send to the collector, and will keep trying: "
                + Failure.of(e).getMessage());
      }
      CloseHelper.close(channel);
      channel = null;
    }
    body.clear();
    samplesInBody = 0;
  }

  private void send() throws IOException {
    if (channel == null) {
      channel = DatagramChannel.open();
      channel.connect(config.collector());
    }
    Address agent =
        config.agent() != null
            ? config.agent()
            : Address.of(channel.socket().getLocalAddress().getAddress());
    ByteBuffer datagram =
        SampleWriter.putAddress(ByteBuffer.allocate(DATAGRAM_BYTES).putInt(VERSION), agent);
    datagram
        .putInt(0)
        .putInt(++datagrams)
        .putInt((int) TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - startNs));
    channel.write(datagram.putInt(samplesInBody).put(body.flip()).flip());
  }
}
