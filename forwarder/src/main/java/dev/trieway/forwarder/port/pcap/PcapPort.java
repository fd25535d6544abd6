package dev.trieway.forwarder.port.pcap;

import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.Offload;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.PortQueue;
import dev.trieway.forwarder.port.QueueContext;
import dev.trieway.forwarder.port.StagingBatch;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Receives the frames of one capture file as fast as it can, whatever their MAC addresses, and
 * writes what it sends to another. Unlike other ports it makes a worker wait for the disk.
 */
public final class PcapPort implements PortDriver {
  private final LinkType linkType;
  private final @Nullable Path input;
  private final @Nullable Path output;
  private final CompletableFuture<Long> played = new CompletableFuture<>();
  private @Nullable CaptureReader reader;
  private @Nullable PcapWriter writer;
  private volatile @Nullable QueueContext firstWorker;
  private volatile boolean playing;
  private volatile @Nullable IOException writeFailure;

  /** Makes a port. Without an input it receives nothing; without an output, frames vanish. */
  public PcapPort(LinkType linkType, @Nullable Path input, @Nullable Path output) {
    this.linkType = linkType;
    this.input = input;
    this.output = output;
  }

  /**
   * Starts the input. Call it once every port has been added.
   *
   * @return the number of frames, when the last has been forwarded. At damage it fails with a
   *     {@link CaptureFormatException}, after the frames before that.
   */
  public CompletableFuture<Long> play() {
    playing = true;
    QueueContext context = firstWorker;
    if (input == null) {
      played.complete(0L);
    } else if (context != null) {
      context.eventLoop().execute(() -> {});
    }
    return played.copy();
  }

  /** {@return why the output is incomplete, or null} Frames since then were dropped. */
  public @Nullable IOException writeFailure() {
    return writeFailure;
  }

  @Override
  public String type() {
    return "pcap";
  }

  @Override
  public LinkType linkType() {
    return linkType;
  }

  @Override
  public Set<Feature> features() {
    return Set.of(Feature.ANY_MAC);
  }

  @Override
  public void prepare(int workers) throws IOException {
    if (input != null) {
      reader = new CaptureReader(input, linkType);
      if (output != null && Files.exists(output) && Files.isSameFile(input, output)) {
        throw new IOException(output + ": the output would overwrite the input");
      }
    }
    if (output != null) {
      writer = new PcapWriter(output, linkType);
    }
  }

  @Override
  public PortQueue open(QueueContext context) throws IOException {
    if (context.worker() == 0) {
      firstWorker = context;
    }
    return new Queue(context, context.worker() == 0 ? reader : null);
  }

  @Override
  public void close() {
    played.completeExceptionally(new IOException("the port was closed before its input ended"));
    if (reader != null) {
      reader.close();
    }
    try {
      if (writer != null) {
        writer.close();
      }
    } catch (IOException e) {
      failed(e);
    }
  }

  private void failed(IOException cause) {
    writeFailure = new IOException(output + ": " + cause.getMessage(), cause);
  }

  private final class Queue implements PortQueue {
    private final StagingBatch staging;
    private final @Nullable CaptureReader source;
    private long frames;

    Queue(QueueContext context, @Nullable CaptureReader source) throws IOException {
      this.staging = new StagingBatch(context);
      this.source = source;
    }

    @Override
    public int poll() {
      if (source == null || !playing || played.isDone()) {
        return 0;
      }
      try {
        boolean more = read(source);
        staging.forward();
        if (!more) {
          played.complete(frames);
        }
      } catch (IOException | InternalError e) {
        // The JVM reports a mapped file that has shrunk as an InternalError.
        staging.forward();
        played.completeExceptionally(e);
      }
      return 1;
    }

    /** {@return whether the file may have more than this batch} */
    private boolean read(CaptureReader from) throws IOException {
      for (int i = 0; i < PacketBatch.CAPACITY; i++, frames++) {
        byte[] frame = from.next();
        if (frame == null) {
          return false;
        }
        // No IP length reaches past MAX_FRAME. Cut there, the frame is sent or dropped like any
        // other.
        staging.add(
            frame.length > PacketBatch.MAX_FRAME
                ? Arrays.copyOf(frame, PacketBatch.MAX_FRAME)
                : frame,
            Offload.NONE,
            0);
      }
      return true;
    }

    @Override
    public int send(PacketBatch batch) {
      try {
        if (writer != null && writeFailure == null) {
          writer.write(batch);
        }
      } catch (IOException e) {
        failed(e);
      }
      return writeFailure == null ? batch.size() : 0;
    }

    @Override
    public void close() {
      staging.close();
    }
  }
}
