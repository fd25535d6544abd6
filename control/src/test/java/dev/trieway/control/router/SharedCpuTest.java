package dev.trieway.control.router;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.UdpPeer;
import dev.trieway.forwarder.linux.Cpus;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A router whose whole process has one CPU. */
final class SharedCpuTest {
  @TempDir Path folder;
  @AutoClose final UdpPeer west = new UdpPeer("west");

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void theWorkerComesBeforeControlAndControlBeforeTheCompiler(boolean keepsPrivileges)
      throws IOException {
    List<String> wrapper =
        new ArrayList<>(List.of("taskset", "-c", Cpus.allowed().getLast().toString()));
    if (!keepsPrivileges && System.getProperty("user.name").equals("root")) {
      wrapper.addAll(List.of("setpriv", "--bounding-set=-sys_nice"));
    }
    try (RouterProcess router =
        RouterProcess.start(folder, west.toml(), wrapper.toArray(String[]::new))) {
      assertThat(nice(router, "trieway-worker")).isLessThan(nice(router, "trieway-control"));
      assertThat(nice(router, "trieway-control")).isLessThan(nice(router, "C1 Compiler"));
      assertThat(router.run("stats --json").json().get("received").asLong()).isZero();
    }
  }

  @Test
  void aStopDuringTheWarmUpOpensNoPort() throws IOException {
    String cpu = Cpus.allowed().getLast().toString();
    try (RouterProcess router = RouterProcess.launch(folder, west.toml(), "taskset", "-c", cpu)) {
      Trieway.await("the admin socket", () -> Files.exists(router.socket()));
      assertThat(router.stop()).isZero();
      assertThat(router.out()).isEmpty();
    }
  }

  private static int nice(RouterProcess router, String thread) {
    return threads(router, "ni")
        .filter(line -> line.contains(thread))
        .mapToInt(line -> Integer.parseInt(line.strip().split(" ")[0]))
        .findFirst()
        .orElseThrow();
  }

  private static Stream<String> threads(RouterProcess router, String column) {
    return Trieway.exec("", List.of("ps", "-Lo", column + "=,comm=", "-p", "" + router.pid()))
        .ok()
        .lines();
  }
}
