package dev.trieway.forwarder.lab;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.net.NetworkInterface;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;

class LabTest {
  private static final Duration PATIENCE = Duration.ofSeconds(30);

  @Test
  void linkedNamespacesReachEachOtherAndLeaveNothingBehind() throws IOException {
    assumeTrue(Lab.unavailable("ping").isEmpty(), "needs root and ping");
    Namespace a;
    LabProcess background;
    try (Lab lab = Lab.create()) {
      a = lab.namespace("a");
      Namespace b = lab.namespace("b");
      lab.link(a, "toB", b, "toA", "mtu 1400");
      a.ip("addr add 198.18.0.1/24 dev toB");
      b.ip("addr add 198.18.0.2/24 dev toA");
      background = b.start("sh", "-c", "echo begun; sleep 100");
      background.awaitOutput("begun", PATIENCE);

      assertThat(a.run("ping", "-c1", "-w20", "198.18.0.2")).contains("1 received");
      assertThat(b.call(() -> NetworkInterface.getByName("toA").getMTU())).isEqualTo(1400);
      assertThatIOException().isThrownBy(() -> a.ip("link show toA")).withMessageContaining("toA");
    }
    assertThat(background.isAlive()).isFalse();
    assertThat(Lab.NAMESPACES.resolve(a.name())).doesNotExist();
  }

  @Test
  void aCommandThatOverrunsIsKilled() {
    assertThatIOException()
        .isThrownBy(() -> LabProcess.run(List.of("sleep", "100"), Duration.ofMillis(50)))
        .withMessageContaining("sleep 100 did not end in 50 ms");
  }
}
