package dev.trieway.bench.forward;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.bench.router.FpmSender;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ChurnTest {
  @ParameterizedTest
  @ValueSource(ints = {0, 1, 2, 3, 4})
  void itNeverEndsWithNoneOrAllAnnounced(int bursts) throws IOException {
    List<Prefix> two = List.of(Prefix.parse("192.0.2.0/24"), Prefix.parse("203.0.113.0/24"));
    try (ServerSocket listener = new ServerSocket(0, 1, InetAddress.getLoopbackAddress());
        FpmSender sender = new FpmSender((InetSocketAddress) listener.getLocalSocketAddress())) {
      Churn churn = new Churn(sender, two, Churn.BURSTS_PER_SECOND);
      for (int i = 1; i <= bursts; i++) {
        churn.tick(System.nanoTime() + TimeUnit.SECONDS.toNanos(i));
      }
      assertThat(churn.finish()).isOne();
    }
  }
}
