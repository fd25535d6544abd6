package dev.trieway.forwarder.port.xdp;

import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.raw.ChannelQueue;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.agrona.CloseHelper;

/** One worker's share of an interface's queues. It sends through the first. */
final class XdpQueue implements PortQueue {
  private static final long STALLED_SLEEP_NS = TimeUnit.MILLISECONDS.toNanos(1);

  private final ChannelQueue[] channels;
  private final QueueContext context;
  private final XdpTransmitter transmitter;

  XdpQueue(List<XdpSocket> sockets, QueueContext context) {
    this.context = context;
    channels =
        sockets.stream()
            .map(socket -> new ChannelQueue(socket, context))
            .toArray(ChannelQueue[]::new);
    transmitter = sockets.getFirst().transmitter();
  }

  @Override
  public int poll() {
    transmitter.flush(context);
    int frames = 0;
    for (ChannelQueue channel : channels) {
      frames += channel.poll();
    }
    return frames;
  }

  @Override
  public int send(PacketBatch batch) {
    return channels[0].send(batch);
  }

  /**
   * These cannot be delivered: the program already kept them from Linux, since their destination
   * was not in its host map.
   */
  @Override
  public int deliver(PacketBatch batch) {
    return 0;
  }

  @Override
  public long beforeSleep() {
    return transmitter.isStalled() ? STALLED_SLEEP_NS : Long.MAX_VALUE;
  }

  @Override
  public void refreshCounters() {
    for (ChannelQueue channel : channels) {
      channel.refreshCounters();
    }
  }

  @Override
  public void close() {
    CloseHelper.closeAll(channels);
  }
}
