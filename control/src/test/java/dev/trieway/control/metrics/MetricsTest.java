package dev.trieway.control.metrics;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.UdpPeer;
import dev.trieway.control.admin.Call;
import dev.trieway.control.base.Json;
import dev.trieway.control.tools.PrivateLoopback;
import java.io.BufferedReader;
import java.io.IOException;
import java.net.ConnectException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Timeout(300)
@Tag("slow")
final class MetricsTest {
  private static final UdpPeer WEST = new UdpPeer("west");
  private static final UdpPeer EAST = new UdpPeer("east");
  private static final InetSocketAddress HTTP = PrivateLoopback.next();
  private static final String PORTS =
      "routes = ['198.51.100.0/24 via 192.0.2.2', 'blackhole 10.0.0.0/8']\n"
          + WEST.toml()
          + EAST.toml()
          + "addresses = ['192.0.2.1/24']\n";
  private static final String CONFIG =
      PORTS + "[metrics]\nlisten = '" + PrivateLoopback.text(HTTP) + "'\n";

  @TempDir static Path folder;
  private static RouterProcess router;

  @BeforeAll
  static void forwardTwoAndDropOne() {
    router = RouterProcess.start(folder, CONFIG);
    List.of("10.0.0.1", "198.51.100.1", "198.51.100.2").forEach(WEST::send);
    EAST.receive();
    EAST.receive();
  }

  @AfterAll
  static void stop() {
    router.close();
    WEST.close();
    EAST.close();
  }

  @Test
  void statsCountByPortReasonNextHopAndSource() {
    assertThat(router.run("stats").ok())
        .contains("3 packets received: 2 sent on, 0 for the router, 1 dropped")
        .containsPattern("west +udp +up +3 ")
        .containsPattern("blackhole +1 +0 +west")
        .containsPattern("via 192.0.2.2 dev east +2 +0 +56")
        .containsPattern("config +connected +2 +0");
    assertThat(router.run("stats --json").ok())
        .contains("\"received\":3,\"sent\":2,", "\"gateway\":\"192.0.2.2\",\"packets\":2,")
        .hasLineCount(1);
  }

  @Test
  void ratesAreGrowthOverTime() {
    String json = Json.write(router.client().call(Stats.CALL, Call.NOTHING));
    Stats earlier = at(10, json);
    Stats later = at(12, json.replace("\"rx_packets\":3", "\"rx_packets\":103"));
    assertThat(later.withRatesSince(earlier).ports().getFirst().rates())
        .containsEntry("rx_packets", 50L)
        .containsEntry("tx_packets", 0L);
    assertThat(earlier.withRatesSince(later).ports().getFirst().rates())
        .as("after a restart")
        .containsEntry("rx_packets", 0L);
  }

  @Test
  void watchGoesOnUntilItsReaderLeaves() throws IOException {
    Process watch =
        new ProcessBuilder(Trieway.commandLine(router.arguments("stats --watch --json"))).start();
    try (BufferedReader lines = watch.inputReader(UTF_8)) {
      assertThat(List.of(lines.readLine(), lines.readLine()))
          .allMatch(l -> l.contains("\"rates\""));
    }
    assertThat(Trieway.exitStatus(watch)).isZero();
    assertThat(watch.getErrorStream()).isEmpty();
  }

  @Test
  void metricsAreInPrometheusFormat() throws IOException {
    String page = http("GET /metrics?x HTTP/1.1");
    assertThat(page)
        .startsWith("HTTP/1.1 200")
        .contains(
            "version=0.0.4",
            "# TYPE trieway_port_rx_packets_total counter\n",
            "trieway_port_rx_packets_total{port=\"west\"} 3\n",
            "trieway_port_drops_total{port=\"west\",reason=\"blackhole\"} 1\n",
            "trieway_next_hop_packets_total{port=\"east\",gateway=\"192.0.2.2\"} 2\n",
            "trieway_source_routes{source=\"config\"} 2\n");
    assertThat(page.substring(page.indexOf("# HELP")).lines())
        .doesNotHaveDuplicates()
        .allMatch(line -> line.matches("# (HELP|TYPE) \\w+ .+|\\w+(\\{.+\\})? [\\d.E-]+"));
  }

  @Test
  void labelsStayText() {
    String json = Json.write(router.client().call(Stats.CALL, Call.NOTHING));
    Stats odd = Json.read(json.replace("\"west\"", Json.write("a\"b\\c\nd")), Stats.class);
    assertThat(Prometheus.format(odd)).contains("trieway_port_up{port=\"a\\\"b\\\\c\\nd\",");
  }

  @Test
  void healthIsServedPastIdleAndBadClients() throws IOException {
    List<Socket> idle = new ArrayList<>();
    try {
      for (int i = 0; i < 100; i++) {
        idle.add(new Socket(HTTP.getAddress(), HTTP.getPort()));
      }
      assertThat(http("nonsense")).startsWith("HTTP/1.1 400");
      assertThat(http("POST /health HTTP/1.1")).startsWith("HTTP/1.1 405");
      assertThat(http("GET / HTTP/1.1")).startsWith("HTTP/1.1 404");
      assertThat(http("HEAD /health HTTP/1.1")).startsWith("HTTP/1.1 200").endsWith("\r\n\r\n");
      assertThat(http("GET /health HTTP/1.1")).endsWith("healthy (2 of 2 ports up)\n");
    } finally {
      for (Socket socket : idle) {
        socket.close();
      }
    }
  }

  @Test
  void reloadTurnsTheListenerOffAndOn() throws IOException {
    RouterProcess.writeConfig(folder, PORTS);
    assertThat(router.run("reload").ok()).contains("[metrics] changed");
    assertThatThrownBy(() -> http("GET /health HTTP/1.1")).isInstanceOf(ConnectException.class);
    RouterProcess.writeConfig(folder, CONFIG);
    router.run("reload").ok();
    assertThat(http("GET /health HTTP/1.1")).startsWith("HTTP/1.1 200");
  }

  private static Stats at(int seconds, String json) {
    return Json.read(json.replaceFirst(":[^,]+", ":" + seconds), Stats.class);
  }

  private static String http(String requestLine) throws IOException {
    try (Socket socket = new Socket(HTTP.getAddress(), HTTP.getPort())) {
      socket.getOutputStream().write((requestLine + "\r\nHost: x\r\n\r\n").getBytes(UTF_8));
      return new String(socket.getInputStream().readAllBytes(), UTF_8);
    }
  }
}
