package dev.trieway.bench.traffic;

import dev.trieway.forwarder.port.PacketBatch;

/** The generator's connection to the side under test. Only the generator's thread calls it. */
public interface GeneratorLink extends AutoCloseable {
  /** The most ports on which frames come back. */
  int PORTS = 2;

  /** Takes frames that came back. They are valid only during the call. */
  @FunctionalInterface
  interface Receiver {
    void receive(PacketBatch frames, int port);
  }

  /** How many frames may be in flight at once without overflowing any queue. */
  int window();

  /** Drops the frames for which there is no room. */
  void send(PacketBatch frames);

  /** Hands over what has arrived, without waiting. */
  void poll(Receiver receiver);

  @Override
  void close();
}
