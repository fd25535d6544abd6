package dev.trieway.control.command;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.UdpPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

@Tag("slow")
final class TraceAndCaptureTest {
  private static final UdpPeer WEST = new UdpPeer("west");
  private static final UdpPeer EAST = new UdpPeer("east");
  private static final Path TCPDUMP = Path.of("/usr/bin/tcpdump");

  @TempDir static Path folder;
  private static RouterProcess router;

  @BeforeAll
  static void start() {
    String routes = "routes = ['198.51.100.0/24 dev east', 'blackhole 2001:db8::/32']\n";
    router = RouterProcess.start(folder, routes + WEST.toml() + EAST.toml());
  }

  @AfterAll
  static void stop() {
    router.close();
    WEST.close();
    EAST.close();
  }

  @Test
  void traceShowsTheStepsOfMatchingPackets() {
    assertThat(underTraffic("trace -c 2 --dst 198.51.100.0/24 --proto udp --l4-port 9"))
        .contains("Packet 1 ", "Packet 2 ", "198.18.0.2 > 198.51.100.1", "west", "east")
        .doesNotContain("Packet 3 ", "2001:db8");
    assertThat(underTraffic("trace -c 1 --reason blackhole --json"))
        .contains("\"destination\":\"2001:db8::1\"", "\"outcome\":\"dropped\"")
        .hasLineCount(1);
    assertThat(underTraffic("trace --proto tcp --duration 0.2")).isEmpty();
  }

  @Test
  void tcpdumpReadsACaptureWithItsDrops() {
    assumeTrue(Files.exists(TCPDUMP), "needs tcpdump");
    Path file = folder.resolve("all.pcapng");
    assertThat(underTraffic("capture -c 4 --json " + file)).contains("\"packets\":4,\"missed\":0");
    List<String> read = List.of("sh", "-c", TCPDUMP + " -nr - < " + file);
    assertThat(Trieway.exec("", read).ok())
        .contains("IP 198.18.0.2.4000 > 198.51.100.1.9", "IP6 2001:2::2.4000 > 2001:db8::1.9")
        .hasLineCount(6);
  }

  @Test
  void killedClientsGiveTheirTapsBack() throws IOException {
    Process[] clients = new Process[4];
    try {
      for (int i = 0; i < clients.length; i++) {
        Path file = folder.resolve("idle" + i);
        clients[i] =
            new ProcessBuilder(Trieway.commandLine(router.arguments("capture " + file))).start();
        Trieway.await("the capture to start", () -> Files.exists(file));
      }
      assertThat(router.run("trace").failed(1)).contains("4 traces and captures are running");
    } finally {
      for (Process client : clients) {
        if (client != null) {
          client.destroyForcibly().onExit().join();
        }
      }
    }
    Trieway.await("a free tap", () -> router.run("trace --duration 0.01").status() == 0);
  }

  @Test
  void badFiltersAreRefusedBeforeAFileIsTouched() throws IOException {
    Path file = Files.writeString(folder.resolve("old"), "kept");
    assertThat(router.run("capture --port north " + file).failed(2)).contains("only west, east");
    assertThat(file).hasContent("kept");
    assertThat(router.run("trace --dst 10.0.0.1/8").failed(2)).contains("--dst");
    assertThat(router.run("trace --proto smtp").failed(2)).contains("'smtp'");
    assertThat(router.run("trace -c 0").failed(2)).contains("at least 1");
  }

  /**
   * {@return the output of a command, during which one packet is forwarded for each one dropped}
   */
  private static String underTraffic(String words) {
    CompletableFuture<Trieway.Result> result =
        CompletableFuture.supplyAsync(() -> router.run(words));
    Trieway.await(
        words,
        () -> {
          WEST.send("2001:db8::1");
          WEST.send("198.51.100.1");
          EAST.receive();
          return result.isDone();
        });
    return result.join().ok();
  }
}
