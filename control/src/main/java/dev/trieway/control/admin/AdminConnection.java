package dev.trieway.control.admin;

import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.SimpleChannelInboundHandler;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * One client. The event loop feeds it frames, and the handler's thread reads and replies through
 * it; they meet under this object's monitor. Memory is bounded in both directions: reading stops
 * while input waits for the handler, and the handler stops while replies wait for the client.
 */
final class AdminConnection extends SimpleChannelInboundHandler<ByteBuf> {
  /** What {@link #stalledSinceNs} is while the router is not waiting for the client. */
  static final long NOT_STALLED = Long.MAX_VALUE;

  private static final int MAX_QUEUED_FRAMES = 4;
  private static final int FLUSH_BYTES = 32 << 10;

  private final Channel channel;
  private final String user;
  private final Handlers handlers;
  private final ThreadPoolExecutor threads;
  private final Queue<byte[]> uploaded = new ArrayDeque<>();
  private final ByteArrayOutputStream unsent = new ByteArrayOutputStream();
  private @Nullable Runnable call;
  private boolean uploadEnded;
  private volatile long stalledSinceNs = System.nanoTime();

  AdminConnection(Channel channel, String user, Handlers handlers, ThreadPoolExecutor threads) {
    this.user = user;
    this.channel = channel;
    this.handlers = handlers;
    this.threads = threads;
  }

  /** {@return since when the router has been waiting for this client} */
  long stalledSinceNs() {
    return stalledSinceNs;
  }

  void close() {
    var _ = channel.close();
  }

  @Override
  protected synchronized void channelRead0(ChannelHandlerContext context, ByteBuf frame) {
    byte type = frame.readByte();
    byte[] payload = ByteBufUtil.getBytes(frame);
    boolean requested = call != null;
    if (!requested && type == AdminProtocol.REQUEST) {
      call = () -> serve(payload);
      stalledSinceNs = NOT_STALLED;
      threads.execute(call);
    } else if (requested && !uploadEnded && type == AdminProtocol.DATA) {
      uploaded.add(payload);
      channel.config().setAutoRead(uploaded.size() < MAX_QUEUED_FRAMES);
    } else if (requested && !uploadEnded && type == AdminProtocol.END) {
      uploadEnded = true;
    } else {
      close();
    }
    notifyAll();
  }

  @Override
  public synchronized void channelWritabilityChanged(ChannelHandlerContext context) {
    notifyAll();
  }

  @Override
  public synchronized void channelInactive(ChannelHandlerContext context) {
    if (call != null) {
      threads.remove(call);
    }
    notifyAll();
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    Log.debug(cause);
    close();
  }

  <R> Exchange<R> exchange() {
    InputStream input = new Upload();
    return new Exchange<>() {
      @Override
      public void send(R reply) throws IOException {
        await(channel::isWritable);
        unsent.writeBytes(AdminProtocol.reply(reply));
        if (unsent.size() >= FLUSH_BYTES) {
          flush();
        }
      }

      @Override
      public void flush() {
        if (unsent.size() > 0) {
          var _ = channel.writeAndFlush(takeUnsent());
        }
      }

      @Override
      public InputStream input() {
        return input;
      }

      @Override
      public String user() {
        return user;
      }

      @Override
      public boolean isOpen() {
        return channel.isActive();
      }
    };
  }

  private void serve(byte[] request) {
    byte[] last;
    try {
      handlers.dispatch(request, this);
      last = AdminProtocol.frame(AdminProtocol.DONE, new byte[0]);
    } catch (IOException | InterruptedException | RuntimeException | Error e) {
      Log.debug(e);
      last = AdminProtocol.failed(Failure.of(e));
    }
    unsent.writeBytes(last);
    stalledSinceNs = System.nanoTime();
    LastReply.send(channel, takeUnsent());
  }

  private ByteBuf takeUnsent() {
    ByteBuf bytes = Unpooled.wrappedBuffer(unsent.toByteArray());
    unsent.reset();
    return bytes;
  }

  private synchronized void await(BooleanSupplier condition) throws IOException {
    try {
      while (!condition.getAsBoolean()) {
        if (!channel.isActive()) {
          throw new IOException("the client has gone");
        }
        stalledSinceNs = Math.min(stalledSinceNs, System.nanoTime());
        wait();
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException("the router is stopping");
    } finally {
      stalledSinceNs = NOT_STALLED;
    }
  }

  private final class Upload extends InputStream {
    private ByteBuffer chunk = ByteBuffer.allocate(0);

    @Override
    public int read() throws IOException {
      return fill() ? chunk.get() & 0xff : -1;
    }

    @Override
    public int read(byte[] bytes, int offset, int length) throws IOException {
      if (length > 0 && !fill()) {
        return -1;
      }
      int count = Math.min(length, chunk.remaining());
      chunk.get(bytes, offset, count);
      return count;
    }

    private boolean fill() throws IOException {
      while (!chunk.hasRemaining()) {
        synchronized (AdminConnection.this) {
          await(() -> uploadEnded || !uploaded.isEmpty());
          if (uploaded.isEmpty()) {
            return false;
          }
          chunk = ByteBuffer.wrap(uploaded.remove());
          if (uploaded.size() == MAX_QUEUED_FRAMES - 1) {
            channel.eventLoop().execute(AdminConnection.this::resumeReading);
          }
        }
      }
      return true;
    }
  }

  private synchronized void resumeReading() {
    channel.config().setAutoRead(uploaded.size() < MAX_QUEUED_FRAMES);
  }
}
