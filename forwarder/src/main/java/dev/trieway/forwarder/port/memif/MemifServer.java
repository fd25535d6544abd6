package dev.trieway.forwarder.port.memif;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/** The server's handshake, from the point where the listener has seen that the id is ours. */
final class MemifServer implements MemifEndpoint {
  private final BlockingQueue<ControlSocket> clients = new SynchronousQueue<>();
  private final MemifListener listener;
  private final int id;
  private final IntPredicate users;

  MemifServer(String socket, int id, IntPredicate users) throws IOException {
    this.users = users;
    this.id = id;
    listener = MemifListener.join(socket, id, clients);
  }

  @Override
  public @Nullable MemifConnection tryConnect(Duration wait)
      throws IOException, InterruptedException {
    ControlSocket control = clients.poll(wait.toNanos(), TimeUnit.NANOSECONDS);
    if (control == null) {
      return null;
    }
    control.checkUser(users);
    MemifConnection connection = new MemifConnection(control);
    try {
      shakeHands(control, connection);
      return connection;
    } catch (IOException e) {
      connection.close(e.getMessage());
      throw e;
    }
  }

  private static void shakeHands(ControlSocket control, MemifConnection connection)
      throws IOException {
    while (true) {
      control.send(new MemifMessage.Ack());
      MemifMessage message = control.receive();
      switch (message) {
        case MemifMessage.AddRegion region -> connection.addRegion(region, control.attachment());
        case MemifMessage.AddRing ring -> connection.addRing(ring, control.attachment());
        case MemifMessage.Connect _ -> {
          connection.start(true);
          control.send(new MemifMessage.Connected());
          return;
        }
        default -> throw ControlSocket.unexpected(message);
      }
    }
  }

  @Override
  public void close() {
    listener.leave(id, clients);
  }
}
