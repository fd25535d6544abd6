package dev.trieway.control.router;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.host.Bed;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.LabProcess;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

@Tag("slow")
final class ReloadOnLinuxTest {
  @Test
  void aMissingInterfaceRefusesOnlyAPortThatWouldOpen(@TempDir Path folder) throws IOException {
    try (Bed bed = Bed.create();
        RouterProcess router = bed.start(folder, "packet", "")) {
      bed.router().ip("link del east");
      Trieway.await("east to be absent", () -> router.run("port show").ok().contains("absent"));
      String config =
          Bed.routes(List.of("198.19.0.0/24 via 198.18.2.2 backup via 198.18.3.2"))
              + Bed.ports("packet", "west", "east", "south");

      RouterProcess.writeConfig(folder, config + Bed.ports("packet", "north"));
      assertThat(router.run("reload").failed(2)).contains("there is no interface north");

      RouterProcess.writeConfig(folder, config);
      assertThat(router.run("reload").ok()).contains("1 route added");
      assertThat(router.log()).contains("warning: port east: there is no interface east");
      assertThat(router.run("route get 198.19.0.1").ok()).startsWith("198.19.0.1 via 198.18.3.2");

      bed.network().connect(bed.east());
      Trieway.await(
          "the route to return to east",
          () -> router.run("route get 198.19.0.1").ok().startsWith("198.19.0.1 via 198.18.2.2"));
    }
  }

  @Test
  void aKernelSourceThatGetsOnlyOneOfItsSocketsLeavesNoneOpen(@TempDir Path folder)
      throws IOException {
    Bed.assumeUsable("strace");
    String ports =
        "[[port]]\nname = 'p'\ntype = 'udp'\nlisten = '127.0.0.1:4000'\npeer = '127.0.0.1:4001'\n";
    try (Lab lab = Lab.create()) {
      Namespace host = lab.namespace("router");
      try (RouterProcess router = RouterProcess.start(folder, ports, Bed.inside(host));
          LabProcess strace =
              host.start(
                  "strace",
                  "-fp" + router.pid(),
                  "--trace=socket",
                  "--inject=socket:error=EMFILE:when=2")) {
        strace.awaitOutput("attached", Trieway.PATIENCE);
        String before = host.run("cat", "/proc/net/netlink");

        RouterProcess.writeConfig(folder, "[kernel]\nroutes = true\n" + ports);
        assertThat(router.run("reload").failed(1)).contains("cannot follow Linux's routes");

        assertThat(host.run("cat", "/proc/net/netlink")).hasLineCount((int) before.lines().count());
      }
    }
  }
}
