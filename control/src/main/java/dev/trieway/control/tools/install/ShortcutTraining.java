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
 * Runs the {@link Shortcut} once, for a cache of its own. A JVM starts the slower the more its
 * cache holds, so the other end is no router, but a socket that hangs up.
 */
public final class ShortcutTraining {
  private ShortcutTraining() {}

  /** Takes no arguments. */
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
