package dev.trieway.control.tools.install;

import dev.trieway.control.command.Shortcut;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Runs the {@link Shortcut} once, to train a separate ahead-of-time cache. A larger cache makes the
 * JVM start more slowly, so the other end is only a socket that disconnects, and no router.
 */
public final class ShortcutTraining {
  private ShortcutTraining() {}

  public static void main(String[] args) throws IOException, InterruptedException {
    try (ServerSocketChannel server = ServerSocketChannel.open(StandardProtocolFamily.UNIX)) {
      Path socket = ((UnixDomainSocketAddress) server.bind(null).getLocalAddress()).getPath();
      Thread client = new Thread(() -> Shortcut.tryCommand("stats", "--socket=" + socket));
      client.start();
      try (SocketChannel call = server.accept()) {
        call.read(ByteBuffer.allocate(1024));
      } finally {
        Files.delete(socket);
      }
      client.join();
    }
  }
}
