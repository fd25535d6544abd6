package dev.trieway.forwarder.port.raw;

import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import io.netty.channel.epoll.EpollIoOps;
import java.io.IOException;
import java.util.function.Consumer;
import java.util.logging.Level;
import java.util.logging.Logger;

/**
 * A port's queue over a {@link FrameSocket}, which stays open after it. The worker's event loop
 * wakes it, and every read fills the same batch, so nothing is allocated.
 */
public final class SocketQueue implements PortQueue {
  private final PacketBatch batch = new PacketBatch();
  private final FrameSocket socket;
  private final QueueContext context;
  private final Consumer<PacketBatch> sink;
  private final DescriptorWatch watch;
  private boolean open = true;

  /** Forwards what the socket receives. */
  public SocketQueue(FrameSocket socket, QueueContext context) {
    this(socket, context, context::forward);
  }

  /** Gives what the socket receives to the sink. The frames are valid until the sink returns. */
  public SocketQueue(FrameSocket socket, QueueContext context, Consumer<PacketBatch> sink) {
    this.socket = socket;
    this.context = context;
    this.sink = sink;
    watch = new DescriptorWatch(socket.descriptor(), this::onReady);
    watch.start(context.eventLoop(), EpollIoOps.EPOLLIN);
  }

  @Override
  public int poll() {
    return open && socket.hasInput() ? readBatch() : 0;
  }

  @Override
  public int send(PacketBatch frames) {
    return open ? socket.send(frames, context) : 0;
  }

  private int readBatch() {
    batch.clear();
    socket.receive(batch, context);
    int frames = batch.size();
    try {
      if (frames > 0) {
        sink.accept(batch);
      }
    } catch (RuntimeException | Error e) {
      report(e);
    }
    socket.release();
    return frames;
  }

  private void onReady(EpollIoOps events) {
    try {
      if (events.contains(EpollIoOps.EPOLLERR)) {
        clearError();
      }
      readBatch();
    } catch (IOException dead) {
      close();
    } catch (RuntimeException e) {
      report(e);
    }
  }

  /** A socket outlasts an error, such as its link going down. A TAP has one only once deleted. */
  private void clearError() throws IOException {
    if (!(socket.descriptor() instanceof Socket real)) {
      throw new IOException("the device was deleted");
    }
    real.takeError();
  }

  /** Logs a bug where Netty logs those of its own channels, which the router watches. */
  private static void report(Throwable bug) {
    Logger.getLogger("io.netty").log(Level.WARNING, "a port's queue failed", bug);
  }

  @Override
  public void refreshCounters() {
    try {
      socket.countDrops(context);
    } catch (IOException e) {
      context.count(PortCounter.RX_ERRORS, 1);
    }
  }

  @Override
  public void close() {
    open = false;
    watch.close();
  }
}
