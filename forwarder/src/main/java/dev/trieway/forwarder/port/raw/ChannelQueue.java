package dev.trieway.forwarder.port.raw;

import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.EventLoop;
import java.io.IOException;
import java.util.function.Consumer;

/** A port's queue that is a {@link RawChannel} on the worker's event loop. */
public final class ChannelQueue implements PortQueue {
  private final FrameSocket socket;
  private final QueueContext context;
  private final RawChannel channel;

  /** Forwards what the socket receives. */
  public ChannelQueue(FrameSocket socket, QueueContext context) {
    this(socket, context, context::forward);
  }

  /** Gives what the socket receives to the sink. */
  public ChannelQueue(FrameSocket socket, QueueContext context, Consumer<PacketBatch> sink) {
    this.socket = socket;
    this.context = context;
    channel = new RawChannel(socket, context);
    channel.pipeline().addLast(new Receiver(sink));
    EventLoop loop = context.eventLoop();
    loop.register(channel).syncUninterruptibly();
  }

  @Override
  public int poll() {
    return channel.poll();
  }

  @Override
  public int send(PacketBatch batch) {
    return channel.send(batch);
  }

  @Override
  public void close() {
    channel.unsafe().close(channel.voidPromise());
  }

  @Override
  public void refreshCounters() {
    try {
      socket.countDrops(context);
    } catch (IOException e) {
      context.count(PortCounter.RX_ERRORS, 1);
    }
  }

  private static final class Receiver extends ChannelInboundHandlerAdapter {
    private final Consumer<PacketBatch> sink;

    Receiver(Consumer<PacketBatch> sink) {
      this.sink = sink;
    }

    @Override
    public void channelRead(ChannelHandlerContext handler, Object batch) {
      sink.accept((PacketBatch) batch);
    }
  }
}
