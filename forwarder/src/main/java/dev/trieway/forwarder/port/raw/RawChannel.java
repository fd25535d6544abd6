package dev.trieway.forwarder.port.raw;

import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.QueueContext;
import io.netty.channel.AbstractChannel;
import io.netty.channel.ChannelConfig;
import io.netty.channel.ChannelMetadata;
import io.netty.channel.ChannelOutboundBuffer;
import io.netty.channel.ChannelPromise;
import io.netty.channel.DefaultChannelConfig;
import io.netty.channel.EventLoop;
import io.netty.channel.IoEventLoop;
import io.netty.channel.epoll.EpollIoHandle;
import io.netty.channel.epoll.EpollIoOps;
import java.io.IOException;
import java.net.SocketAddress;
import org.jspecify.annotations.Nullable;

/**
 * A Netty channel over a {@link FrameSocket}, which is bound before the channel is made and stays
 * open after it.
 *
 * <p>Its messages are {@link PacketBatch}es. Each read fires the same batch, whose frames are valid
 * until the handler returns, so nothing is allocated. Only the event loop's thread calls.
 */
final class RawChannel extends AbstractChannel {
  private static final ChannelMetadata METADATA = new ChannelMetadata(false);

  private final ChannelConfig config = new DefaultChannelConfig(this);
  private final PacketBatch batch = new PacketBatch();
  private final FrameSocket socket;
  private final QueueContext context;
  private final DescriptorWatch watch;
  private volatile boolean open = true;

  RawChannel(FrameSocket socket, QueueContext context) {
    super(null);
    this.socket = socket;
    this.context = context;
    this.watch = new DescriptorWatch(socket.descriptor(), this::onReady);
  }

  /** Reads without waiting for epoll, and returns the number of frames. */
  int poll() {
    return open && socket.hasInput() ? readBatch() : 0;
  }

  /** Sends directly, bypassing the pipeline, and returns how many frames were taken. */
  int send(PacketBatch frames) {
    return open ? socket.send(frames, context) : 0;
  }

  private int readBatch() {
    batch.clear();
    socket.receive(batch, context);
    int frames = batch.size();
    if (frames > 0) {
      pipeline().fireChannelRead(batch);
    }
    socket.release();
    return frames;
  }

  private void onReady(EpollIoOps events) {
    try {
      if (events.contains(EpollIoOps.EPOLLERR)) {
        socket.clearError();
      }
      readBatch();
    } catch (IOException dead) {
      unsafe().close(voidPromise());
    } catch (RuntimeException e) {
      pipeline().fireExceptionCaught(e);
    }
  }

  @Override
  protected void doBeginRead() {
    watch.start((IoEventLoop) eventLoop(), EpollIoOps.EPOLLIN);
  }

  @Override
  protected void doWrite(ChannelOutboundBuffer queued) {
    while (queued.current() instanceof PacketBatch frames) {
      if (send(frames) == frames.size()) {
        queued.remove();
      } else {
        queued.remove(new IOException("the socket is full"));
      }
    }
  }

  @Override
  protected Object filterOutboundMessage(Object message) {
    return PacketBatch.class.cast(message);
  }

  @Override
  protected void doDeregister() {
    watch.close();
  }

  @Override
  protected void doClose() {
    open = false;
    watch.close();
  }

  @Override
  protected void doDisconnect() {
    doClose();
  }

  @Override
  protected void doBind(SocketAddress address) {
    throw new UnsupportedOperationException("a raw channel is bound from the start");
  }

  @Override
  protected AbstractUnsafe newUnsafe() {
    return new AbstractUnsafe() {
      @Override
      public void connect(SocketAddress remote, SocketAddress local, ChannelPromise promise) {
        safeSetFailure(promise, new UnsupportedOperationException("a raw channel has no peer"));
      }
    };
  }

  @Override
  protected boolean isCompatible(EventLoop loop) {
    return loop instanceof IoEventLoop io && io.isCompatible(EpollIoHandle.class);
  }

  @Override
  protected @Nullable SocketAddress localAddress0() {
    return null;
  }

  @Override
  protected @Nullable SocketAddress remoteAddress0() {
    return null;
  }

  @Override
  public ChannelConfig config() {
    return config;
  }

  @Override
  public boolean isOpen() {
    return open;
  }

  @Override
  public boolean isActive() {
    return open;
  }

  @Override
  public ChannelMetadata metadata() {
    return METADATA;
  }
}
