package dev.trieway.forwarder.port.memif;

import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.linux.UnixMessage;
import java.io.IOException;
import java.time.Duration;
import java.util.function.IntPredicate;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/** One side of a control connection. Its methods block, so no worker calls them. */
final class ControlSocket implements AutoCloseable {
  private static final Duration REPLY_TIMEOUT = Duration.ofSeconds(3);

  private final Socket socket;
  private @Nullable Descriptor attachment;

  ControlSocket(Socket socket) {
    this.socket = socket;
  }

  void send(MemifMessage message) throws IOException {
    send(message, null);
  }

  void send(MemifMessage message, @Nullable Descriptor descriptor) throws IOException {
    new UnixMessage(message.encode(), descriptor).send(socket);
  }

  boolean awaitMessage(Duration timeout, Descriptor stopSignal) throws IOException {
    return socket.awaitReadable(timeout, stopSignal);
  }

  /** {@return the next message} Throws if the peer disconnects or stays silent. */
  MemifMessage receive() throws IOException {
    CloseHelper.close(attachment);
    attachment = null;
    UnixMessage raw =
        socket.awaitReadable(REPLY_TIMEOUT)
            ? UnixMessage.receive(socket, MemifMessage.BYTES + 1)
            : null;
    if (raw == null) {
      throw new IOException("the peer does not answer");
    }
    attachment = raw.descriptor();
    if (!raw.payload().hasRemaining()) {
      throw new IOException("the peer has gone");
    }
    MemifMessage message = MemifMessage.decode(raw.payload());
    if (message instanceof MemifMessage.Disconnect(String reason)) {
      throw new IOException("the peer disconnected: " + reason);
    }
    return message;
  }

  <T extends MemifMessage> T expect(Class<T> type) throws IOException {
    MemifMessage message = receive();
    if (!type.isInstance(message)) {
      throw unexpected(message);
    }
    return type.cast(message);
  }

  /** {@return the descriptor that came with the last message} It is open until the next. */
  Descriptor attachment() throws IOException {
    if (attachment == null) {
      throw new IOException("the peer left out a file descriptor");
    }
    return attachment;
  }

  static IOException unexpected(MemifMessage message) {
    return new IOException("the peer sent " + message.getClass().getSimpleName() + " out of turn");
  }

  /** Tells the peer why, if it still listens, and closes. */
  void disconnect(@Nullable String reason) {
    try {
      send(new MemifMessage.Disconnect(String.valueOf(reason)));
    } catch (IOException gone) {
      // It has hung up first.
    }
    close();
  }

  @Override
  public void close() {
    CloseHelper.closeAll(attachment, socket);
  }

  /** Hangs up and throws, unless the peer's user id passes the test. */
  void checkUser(IntPredicate admits) throws IOException {
    int user = socket.peerUser();
    if (!admits.test(user)) {
      disconnect("this user may not connect");
      throw new IOException(
          "refused a peer of uid "
              + Integer.toUnsignedString(user)
              + "; add its user to the port's `users`");
    }
  }
}
