package dev.trieway.forwarder.port.tap;

import dev.trieway.forwarder.linux.TapDevice;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.raw.ChannelQueue;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * A port's queue together with its TAP. Every worker writes to the TAP, and the first one reads it.
 */
final class TwinQueue implements PortQueue {
  private final PortQueue wire;
  private final QueueContext context;
  private final TapSocket host;
  private final @Nullable ChannelQueue fromHost;

  TwinQueue(PortQueue wire, TapDevice device, QueueContext context) {
    this.wire = wire;
    this.context = context;
    host = new TapSocket(device);
    fromHost =
        context.worker() != 0
            ? null
            : new ChannelQueue(
                host,
                context,
                batch -> context.count(PortCounter.TX_ERRORS, batch.size() - wire.send(batch)));
  }

  @Override
  public int poll() {
    return wire.poll() + (fromHost == null ? 0 : fromHost.poll());
  }

  @Override
  public int send(PacketBatch batch) {
    return wire.send(batch);
  }

  @Override
  public int deliver(PacketBatch batch) {
    return host.send(batch, context);
  }

  @Override
  public long beforeSleep() {
    return wire.beforeSleep();
  }

  @Override
  public void refreshCounters() {
    wire.refreshCounters();
  }

  @Override
  public void close() {
    CloseHelper.closeAll(fromHost, wire);
  }
}
