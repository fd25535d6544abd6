package dev.trieway.control.router;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.UdpPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A route file or a set's file that has lost its entries replaces nothing. */
@Tag("slow")
final class FileGuardTest {
  @TempDir private Path folder;
  @AutoClose private final UdpPeer west = new UdpPeer("west");

  @Test
  void aReloadRefusesItUnlessForced() throws IOException {
    write("table.txt", 101);
    write("blocked.txt", 100);
    try (RouterProcess router = RouterProcess.start(folder, config(""))) {
      for (String file : List.of("table.txt", "blocked.txt")) {
        write(file, 0);
        assertThat(router.run("reload --dry-run").failed(2)).contains(file);
        assertThat(router.run("reload").failed(2)).contains(file, "has 0 now", "--force");
        write(file, file.equals("table.txt") ? 101 : 100);
      }
      write("table.txt", 50);
      write("blocked.txt", 1);
      assertThat(router.run("reload").failed(2))
          .contains("had 101 entries and has 50")
          .doesNotContain("blocked.txt");
      assertSizes(router, 101, 100);
      write("table.txt", 51);
      router.run("reload").ok();
      assertSizes(router, 51, 1);
      write("blocked.txt", 0);
      assertThat(router.run("reload").failed(2)).contains("it had 1 entry and has 0 now");
      write("blocked.txt", 1);

      write("table.txt", 0);
      router.run("reload --force").ok();
      router.run("reload").ok();
      assertSizes(router, 0, 1);
      assertThat(router.run("health").out())
          .startsWith("unhealthy (the route files give no routes");
    }
  }

  @Test
  void withAStateDirAStartTakesTheLastGoodCopy() throws IOException {
    String config = config("state_dir = 'state'\n");
    write("table.txt", 150);
    write("blocked.txt", 3);
    try (RouterProcess router = RouterProcess.start(folder, config)) {
      write("table.txt", 200);
      router.run("reload").ok();
    }
    write("table.txt", 60);
    Files.delete(folder.resolve("blocked.txt"));
    try (RouterProcess router = RouterProcess.start(folder, config)) {
      assertSizes(router, 200, 3);
      assertThat(router.log())
          .contains("table.txt as it was last taken", "blocked.txt as it was last taken");
    }
    write("blocked.txt", 0);
    try (RouterProcess router = RouterProcess.start(folder, config)) {
      assertSizes(router, 200, 3);
      router.run("reload").failed(2);
      router.run("reload --force").ok();
    }
    try (RouterProcess router = RouterProcess.start(folder, config)) {
      assertSizes(router, 60, 0);
    }
    assertThat(folder.resolve("state/files").toFile().list()).hasSize(2);
  }

  private static void assertSizes(RouterProcess router, int routes, int members) {
    assertThat(router.run("route show source config").ok().lines()).hasSize(routes);
    assertThat(router.run("filter show").ok()).containsPattern("blocked +" + members + " ");
  }

  private String config(String head) {
    return head
        + "route_files = [{ path = 'table.txt', target = 'dev west' }]\n[sets]\nblocked = { path = 'blocked.txt' }\n"
        + west.toml()
        + "filter = ['drop from @blocked']\n";
  }

  private void write(String file, int entries) throws IOException {
    Files.write(
        folder.resolve(file),
        IntStream.range(0, entries).mapToObj(i -> "10." + i + ".0.0/16").toList());
  }
}
