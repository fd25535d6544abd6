package dev.trieway.control.router;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.UdpPeer;
import dev.trieway.forwarder.linux.Cpus;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A router whose whole process has one CPU. */
@Tag("slow")
final class SharedCpuTest {
  @TempDir Path folder;
  @AutoClose final UdpPeer west = new UdpPeer("west");

  @Test
  void itStartsHealthyWithNoPacketOfTheWarmUpCounted() throws IOException {
    String cpu = Cpus.allowed().getLast().toString();
    try (RouterProcess router = RouterProcess.start(folder, west.toml(), "taskset", "-c", cpu)) {
      router.run("health").ok();
      assertThat(router.run("stats --json").json().get("received").asLong()).isZero();
    }
  }
}
