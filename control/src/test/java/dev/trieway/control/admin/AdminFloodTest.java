package dev.trieway.control.admin;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.UdpPeer;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

@Tag("slow")
final class AdminFloodTest {
  private static final int REQUESTS = 2000;

  @Test
  void clientThatAsksAndHangsUpHarmsNeitherForwardingNorOthers(@TempDir Path folder) {
    try (UdpPeer west = new UdpPeer("west");
        RouterProcess router =
            RouterProcess.start(folder, "routes = ['default dev west']\n" + west.toml())) {
      CompletableFuture<Void> flood = CompletableFuture.runAsync(() -> flood(router.socket()));
      for (int i = 0; i == 0 || (i < 10_000 && !flood.isDone()); i++) {
        west.send("198.51.100.1");
        assertThat(west.receive()).isEqualTo("198.51.100.1");
        router.run("route replace 192.0.2.0/24 dev west").ok();
      }
      flood.join();
      assertThat(router.stop()).isZero();
    }
  }

  private static void flood(Path socket) {
    for (int i = 0; i < REQUESTS; i++) {
      Call<Call.Nothing, byte[]> call =
          new Call<>(i % 10 == 0 ? "reload" : "stats", Call.Nothing.class, byte[].class);
      try (SocketChannel channel = SocketChannel.open(UnixDomainSocketAddress.of(socket))) {
        channel.write(ByteBuffer.wrap(AdminProtocol.request(call, Call.NOTHING)));
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
  }
}
