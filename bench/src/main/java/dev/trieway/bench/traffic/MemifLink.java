package dev.trieway.bench.traffic;

import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.memif.MemifConnection;
import dev.trieway.forwarder.port.memif.MemifEndpoint;
import dev.trieway.forwarder.port.memif.MemifReceiver;
import dev.trieway.forwarder.port.memif.MemifSender;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;

/** The server's end of a memif. */
public final class MemifLink implements GeneratorLink {
  private static final Duration TIMEOUT = Duration.ofMinutes(2);

  private final MemifConnection connection;
  private final MemifSender sender;
  private final MemifReceiver ring;
  private final PacketBatch arrived = new PacketBatch();

  private MemifLink(MemifConnection connection) {
    this.connection = connection;
    sender = connection.senders().getFirst();
    ring = connection.receivers().getFirst();
  }

  /** Listens, and returns once a client has connected. */
  public static GeneratorLink accept(Path socket) throws IOException, InterruptedException {
    try (MemifEndpoint server = MemifEndpoint.server(socket.toString(), 0)) {
      return new MemifLink(server.connect(TIMEOUT));
    }
  }

  @Override
  public int window() {
    return 1024;
  }

  @Override
  public void send(PacketBatch frames) {
    sender.send(frames);
  }

  @Override
  public void poll(Receiver receiver) {
    for (int left = window(); left > 0; left -= PacketBatch.CAPACITY) {
      arrived.clear();
      ring.receive(arrived);
      if (!arrived.isEmpty()) {
        receiver.receive(arrived, 0);
      }
      ring.release();
      if (!arrived.isFull()) {
        return;
      }
    }
  }

  @Override
  public void close() {
    connection.close();
  }
}
