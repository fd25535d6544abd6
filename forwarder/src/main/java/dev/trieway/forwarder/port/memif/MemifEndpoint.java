package dev.trieway.forwarder.port.memif;

import java.io.IOException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * One end of a memif link, which makes one connection after another. A socket is a path, or a name
 * in the abstract namespace if it starts with {@code @}.
 */
public interface MemifEndpoint extends AutoCloseable {

  /** {@return the end that listens} Servers with different ids can share a socket. */
  static MemifEndpoint server(String socket, int id) throws IOException {
    return new MemifServer(socket, id, _ -> true);
  }

  /**
   * Waits about so long for a peer, and shakes hands with it.
   *
   * @return null if none appeared
   * @throws IOException if one did, and the handshake failed
   */
  @Nullable MemifConnection tryConnect(Duration wait) throws IOException, InterruptedException;

  /** {@return a connection} Throws if there is none within the timeout. */
  default MemifConnection connect(Duration timeout) throws IOException, InterruptedException {
    MemifConnection connection = tryConnect(timeout);
    if (connection == null) {
      throw new IOException("no memif peer appeared in " + timeout.toMillis() + " ms");
    }
    return connection;
  }

  /** Leaves the connections that it made open. */
  @Override
  default void close() {}
}
