package dev.trieway.forwarder.port.memory;

import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.Offload;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.StagingBatch;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** A port for tests, whose frames are arrays. Any thread but a worker may use it. */
public final class MemoryPort implements PortDriver {
  /** The most frames that wait to be taken. More are refused, like those for a full ring. */
  public static final int CAPACITY = 1 << 14;

  /** A frame, and what {@link PacketBatch} keeps beside it. */
  @SuppressWarnings("ArrayRecordComponent")
  public record Frame(byte[] bytes, long offload, int vlanTag) {
    public Frame(byte[] bytes) {
      this(bytes, Offload.NONE, 0);
    }
  }

  private final LinkType linkType;
  private final Set<Feature> features;
  private final List<Queue> queues = new CopyOnWriteArrayList<>();
  private final BlockingQueue<Frame> sent = new LinkedBlockingQueue<>(CAPACITY);
  private final BlockingQueue<Frame> delivered = new LinkedBlockingQueue<>(CAPACITY);

  public MemoryPort(LinkType linkType, Feature... features) {
    this.linkType = linkType;
    this.features = Set.of(features);
  }

  /** Has the first worker receive frames, and returns when it is done with them. */
  public void inject(byte[]... frames) {
    inject(0, List.of(frames).stream().map(Frame::new).toList());
  }

  /** Has a worker receive frames, in batches as full as can be, and waits for it. */
  public void inject(int worker, List<Frame> frames) {
    Queue queue = queues.get(worker);
    CompletableFuture.runAsync(() -> queue.receive(frames), queue.context.eventLoop()).join();
  }

  /** {@return the next frame that the router has sent, or null} */
  public @Nullable Frame poll() {
    return sent.poll();
  }

  /** {@return the next frame that the router sends, or null if none comes in time} */
  public @Nullable Frame poll(Duration timeout) throws InterruptedException {
    return sent.poll(timeout.toNanos(), TimeUnit.NANOSECONDS);
  }

  /** {@return the next frame that the router has handed to the host, or null} */
  public @Nullable Frame pollDelivered() {
    return delivered.poll();
  }

  /** Plugs or pulls the cable. */
  public void setCarrier(boolean up) {
    queues.getFirst().context.carrier(up);
  }

  @Override
  public String type() {
    return "memory";
  }

  @Override
  public LinkType linkType() {
    return linkType;
  }

  @Override
  public Set<Feature> features() {
    return features;
  }

  @Override
  public PortQueue open(QueueContext context) throws IOException {
    Queue queue = new Queue(context);
    queues.add(queue);
    return queue;
  }

  private final class Queue implements PortQueue {
    private final QueueContext context;
    private final StagingBatch staging;

    Queue(QueueContext context) throws IOException {
      this.context = context;
      staging = new StagingBatch(context);
    }

    void receive(List<Frame> frames) {
      if (!queues.contains(this)) {
        throw new IllegalStateException("the port is closed");
      }
      frames.forEach(frame -> staging.add(frame.bytes, frame.offload, frame.vlanTag));
      staging.forward();
    }

    @Override
    public int send(PacketBatch batch) {
      return copy(batch, sent);
    }

    @Override
    public int deliver(PacketBatch batch) {
      return copy(batch, delivered);
    }

    private static int copy(PacketBatch batch, BlockingQueue<Frame> to) {
      for (int i = 0; i < batch.size(); i++) {
        byte[] bytes = Mem.getBytes(batch.address(i), batch.length(i));
        if (!to.offer(new Frame(bytes, batch.offload(i), batch.vlanTag(i)))) {
          return i;
        }
      }
      return batch.size();
    }

    @Override
    public void close() {
      queues.remove(this);
      staging.close();
    }
  }
}
