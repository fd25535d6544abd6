package dev.trieway.forwarder.port;

import java.time.Duration;
import java.util.List;
import org.agrona.CloseHelper;

/** A {@link Probe} as the far end in the port contract. Closing it closes its surroundings too. */
public record ProbePeer(Probe probe, AutoCloseable surroundings) implements PortContract.Peer {
  @Override
  public void send(List<byte[]> frames) {
    for (int first = 0; first < frames.size(); first += PacketBatch.CAPACITY) {
      int end = Math.min(frames.size(), first + PacketBatch.CAPACITY);
      probe.send(frames.subList(first, end).toArray(byte[][]::new));
    }
  }

  @Override
  public byte[] receive(Duration timeout) throws InterruptedException {
    return probe.next().bytes();
  }

  @Override
  public void close() {
    CloseHelper.closeAll(probe, surroundings);
  }
}
