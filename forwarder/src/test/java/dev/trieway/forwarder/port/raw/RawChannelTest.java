package dev.trieway.forwarder.port.raw;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.EventFd;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.Probe;
import dev.trieway.forwarder.port.QueueContext;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.EventLoop;
import io.netty.channel.ManualIoEventLoop;
import io.netty.channel.epoll.EpollIoHandler;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class RawChannelTest {
  private final ManualIoEventLoop loop =
      new ManualIoEventLoop(Thread.currentThread(), EpollIoHandler.newFactory());
  private final List<Object> events = new ArrayList<>();
  private Bell socket;
  private RawChannel channel;

  @BeforeEach
  void register() throws IOException {
    socket = new Bell(EventFd.create());
    channel = new RawChannel(socket, null);
    channel
        .pipeline()
        .addLast(
            new ChannelInboundHandlerAdapter() {
              @Override
              public void channelRead(ChannelHandlerContext context, Object batch) {
                events.add(batch);
                throw new IllegalStateException("a faulty handler");
              }

              @Override
              public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
                events.add(cause.getMessage());
              }
            });
    ((EventLoop) loop).register(channel).syncUninterruptibly();
  }

  @AfterEach
  void stop() {
    var terminated = loop.shutdownGracefully(0, 1, TimeUnit.SECONDS);
    while (!terminated.isDone()) {
      loop.runNow();
    }
    socket.bell.close();
  }

  @Test
  void everyReadFiresTheSameBatchAndReleasesItWhateverTheHandlerDoes() throws IOException {
    for (int read = 1; read <= 2; read++) {
      socket.bell.signal();
      Deadline deadline = Deadline.after(Probe.PATIENCE);
      for (loop.runNow(); socket.releases < read; loop.runNow()) {
        deadline.pause("the channel has not read");
      }
    }
    Object batch = events.getFirst();
    assertThat(events).containsExactly(batch, "a faulty handler", batch, "a faulty handler");
  }

  @Test
  void aWriteThroughThePipelineFailsUnlessEveryFrameIsTaken() {
    PacketBatch batch = new PacketBatch();
    batch.add(0, 0);
    assertThat(channel.writeAndFlush(batch).isSuccess()).isTrue();
    batch.add(0, 0);
    assertThat(channel.writeAndFlush(batch).cause()).hasMessage("the socket is full");
    assertThat(channel.writeAndFlush("text").cause()).isInstanceOf(ClassCastException.class);
  }

  /** Gives one empty frame for each signal, and takes one frame of each batch. */
  private static final class Bell implements FrameSocket {
    final EventFd bell;
    int releases;

    Bell(EventFd bell) {
      this.bell = bell;
    }

    @Override
    public Descriptor descriptor() {
      return bell;
    }

    @Override
    public boolean hasInput() {
      return false;
    }

    @Override
    public void receive(PacketBatch batch, QueueContext context) {
      bell.clear();
      batch.add(0, 0);
    }

    @Override
    public void release() {
      releases++;
    }

    @Override
    public int send(PacketBatch batch, QueueContext context) {
      return 1;
    }

    @Override
    public void clearError() {}
  }
}
