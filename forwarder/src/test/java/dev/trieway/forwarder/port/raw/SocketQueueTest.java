package dev.trieway.forwarder.port.raw;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.Doorbells;
import dev.trieway.forwarder.linux.EventFd;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.Probe;
import dev.trieway.forwarder.port.QueueContext;
import io.netty.channel.ManualIoEventLoop;
import io.netty.channel.epoll.EpollIoHandler;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.logging.Logger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class SocketQueueTest {
  private final ManualIoEventLoop loop =
      new ManualIoEventLoop(Thread.currentThread(), EpollIoHandler.newFactory());
  private final List<PacketBatch> batches = new ArrayList<>();
  private final List<String> logged = new ArrayList<>();
  private final Logger log = Logger.getLogger("io.netty");
  private Bell socket;
  private SocketQueue queue;

  @BeforeEach
  void register() throws IOException {
    log.setFilter(
        record -> record.getThrown() == null || !logged.add(record.getThrown().getMessage()));
    socket = new Bell(EventFd.create());
    queue =
        new SocketQueue(
            socket,
            new Probe.Context(0, 1, loop, null),
            batch -> {
              batches.add(batch);
              throw new IllegalStateException("a faulty sink");
            });
  }

  @AfterEach
  void stop() {
    log.setFilter(null);
    var terminated = loop.shutdownGracefully(0, 1, TimeUnit.SECONDS);
    while (!terminated.isDone()) {
      loop.runNow();
    }
    socket.bell.close();
  }

  @Test
  void everyReadFillsTheSameBatchAndReleasesItWhateverTheSinkDoes() throws IOException {
    for (int read = 1; read <= 2; read++) {
      socket.bell.signal();
      Deadline deadline = Deadline.after(Probe.PATIENCE);
      for (loop.runNow(); socket.releases < read; loop.runNow()) {
        deadline.pause("the queue has not read");
      }
    }
    assertThat(batches).containsExactly(batches.getFirst(), batches.getFirst());
    assertThat(logged).containsExactly("a faulty sink", "a faulty sink");
  }

  @Test
  void sendsWhatTheSocketTakesAndNothingOnceClosed() {
    PacketBatch batch = new PacketBatch();
    batch.add(0, 0);
    batch.add(0, 0);
    assertThat(queue.send(batch)).isOne();
    queue.close();
    assertThat(queue.send(batch)).isZero();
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
      Doorbells.clear(bell);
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
  }
}
