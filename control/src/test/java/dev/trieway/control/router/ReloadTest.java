package dev.trieway.control.router;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.UdpPeer;
import java.io.IOException;
import java.net.DatagramSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

@Tag("slow")
final class ReloadTest {
  private static final UdpPeer WEST = new UdpPeer("west");
  private static final UdpPeer EAST = new UdpPeer("east");
  private static final UdpPeer SOUTH = new UdpPeer("south");
  private static final String FILES = "route_files = ['table.txt']\n";
  private static final String PORTS = WEST.toml() + EAST.toml();
  private static final String KEPT = "198.51.100.0/24 dev east\n";

  @TempDir static Path folder;
  private static RouterProcess router;

  @BeforeAll
  static void start() throws IOException {
    write(FILES + PORTS, KEPT);
    router = RouterProcess.start(folder, FILES + PORTS, "nohup");
  }

  @AfterAll
  static void stop() {
    router.close();
    WEST.close();
    EAST.close();
    SOUTH.close();
  }

  @BeforeEach
  void reset() throws IOException {
    write(FILES + PORTS, KEPT);
    router.run("reload --force").ok();
  }

  @Test
  void routesAndPortsComeAndGo() throws IOException {
    assertThat(router.run("reload").ok()).isEqualTo("reloaded: nothing has changed\n");
    assertThat(reload(FILES + PORTS + SOUTH.toml(), KEPT + "2001:db8::/32 dev south\n").ok())
        .isEqualTo("reloaded: 1 route added, 0 removed; port south added\n");
    assertForwards("2001:db8::1", SOUTH);

    assertThat(reload(FILES + PORTS + "mtu = 1400\n", KEPT + "2001:db8::/32 dev east\n").ok())
        .isEqualTo("reloaded: 1 route added, 1 removed; port south removed; port east changed\n");
    assertForwards("2001:db8::1", EAST);
    new DatagramSocket(SOUTH.routerAddress()).close();
  }

  @Test
  void aDryRunPrintsTheDifferenceAndChangesNothing() throws IOException {
    String before = router.run("route show").ok();
    write(FILES + PORTS + SOUTH.toml(), "192.0.2.0/24 dev south\n");
    assertThat(router.run("reload --dry-run").ok().lines())
        .containsExactly(
            "+ 192.0.2.0/24 dev south",
            "- 198.51.100.0/24 dev east",
            "dry run: 1 route added, 1 removed; port south added");
    assertThat(router.run("reload --dry-run --json").json().at("/added/0").asText())
        .isEqualTo("192.0.2.0/24 dev south");
    assertThat(router.run("route show").ok()).isEqualTo(before);
    assertThat(router.run("port show").ok()).doesNotContain("south");
    write(FILES + PORTS, "192.0.2.0/24 dev south\n");
    assertThat(router.run("reload --dry-run").failed(2)).contains("no port named");
  }

  @Test
  void renamedPortTakesOverTheOldOnesAddress() throws IOException {
    reload(FILES + PORTS.replace("east", "orient"), KEPT.replace("east", "orient")).ok();
    assertForwards("198.51.100.1", EAST);
    assertThat(router.run("stats").ok()).contains("orient").doesNotContain("east");
  }

  @Test
  void hangUpReloadsAndKeepsRoutesAddedAtRunTime() throws IOException {
    router.run("route add 192.0.2.0/24 dev east").ok();
    write(
        FILES + PORTS, KEPT + "10.1.0.0/16 dev east\n10.2.0.0/16 dev east\n10.3.0.0/16 dev east\n");
    router.signal("HUP");
    Trieway.await("the reload", () -> router.log().contains("reloaded: 3 routes added, 0 removed"));
    assertForwards("10.3.0.1", EAST);
    assertForwards("192.0.2.1", EAST);
    router.run("route del 192.0.2.0/24").ok();
  }

  @Test
  void unchangedRouteLosesNothing() throws IOException {
    long packets = 0;
    for (int round = 0; round < 4; round++) {
      String port = round % 2 == 0 ? "south" : "west";
      String others =
          IntStream.range(0, 20_000)
              .mapToObj(i -> "198.%d.%d.0/24 dev %s\n".formatted(i / 256, i % 256, port))
              .filter(line -> !line.startsWith("198.51.100."))
              .collect(Collectors.joining());
      write(FILES + PORTS + (round % 2 == 0 ? "mtu = 1400\n" + SOUTH.toml() : ""), KEPT + others);
      CompletableFuture<Trieway.Result> reload =
          CompletableFuture.supplyAsync(() -> router.run("reload"));
      for (int i = 0; i < 1_000_000 && !reload.isDone(); i++, packets++) {
        assertForwards("198.51.100." + i % 256, EAST);
      }
      reload.join().ok();
    }
    assertThat(packets).isPositive();
  }

  @Test
  void badConfigIsRefusedWhole() throws IOException {
    String moved = "198.51.100.0/24 dev south\n";
    String withSouth = FILES + PORTS + SOUTH.toml();
    assertRefused(reload(withSouth, moved + "10.0.0.1/8 dev west\n").failed(2), "table.txt:2:");
    assertRefused(reload("[[port", moved).failed(2), "trieway.toml:2:");
    assertRefused(
        reload("state_dir = 's'\n" + withSouth + "[forwarding]\nworkers = 2\n", moved).failed(2),
        "only a restart can change forwarding.workers, state_dir");
    try (var _ = new DatagramSocket(SOUTH.routerAddress())) {
      assertRefused(reload(withSouth, moved).failed(1), "port south");
      assertRefused(reload(FILES + WEST.toml() + SOUTH.toml(), moved).failed(1), "port south");
    }
  }

  private static void assertRefused(String message, String cause) {
    assertThat(message).contains(cause, "the router goes on as it was");
    assertThat(router.run("stats").ok()).doesNotContain("south");
    assertForwards("198.51.100.1", EAST);
  }

  private static void assertForwards(String destination, UdpPeer exit) {
    WEST.send(destination);
    assertThat(exit.receive()).isEqualTo(destination);
  }

  private static Trieway.Result reload(String config, String table) throws IOException {
    write(config, table);
    return router.run("reload");
  }

  private static void write(String config, String table) throws IOException {
    RouterProcess.writeConfig(folder, config);
    Files.writeString(folder.resolve("table.txt"), table);
  }
}
