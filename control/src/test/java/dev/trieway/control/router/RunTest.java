package dev.trieway.control.router;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.UdpPeer;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.linux.SocketAddress;
import dev.trieway.forwarder.linux.UnixMessage;
import java.io.IOException;
import java.net.DatagramSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A router's start and end, and {@code check}. */
@Tag("slow")
final class RunTest {
  @TempDir Path folder;
  @AutoClose final UdpPeer west = new UdpPeer("west");
  @AutoClose final UdpPeer east = new UdpPeer("east");

  private String config() {
    return "routes = ['198.51.100.0/24 dev east', '2001:db8::/32 dev west']\n"
        + west.toml()
        + east.toml();
  }

  @Test
  void aCaptureFileThatCannotBeWrittenIsLogged() throws Exception {
    Path pipe = folder.resolve("out.pcap");
    Trieway.exec("", List.of("mkfifo", pipe.toString())).ok();
    Process reader = new ProcessBuilder("head", "-c24", pipe.toString()).start();
    String config =
        "routes = ['198.51.100.0/24 via 192.0.2.2 dev file']\n"
            + west.toml()
            + "[[port]]\nname = 'file'\ntype = 'pcap'\noutput = 'out.pcap'\n"
            + "neighbors = { '192.0.2.2' = '02:00:00:00:00:02' }\n";
    try (RouterProcess router = RouterProcess.start(folder, config)) {
      Trieway.await("the pipe's reader to leave", () -> !reader.isAlive());
      west.send("198.51.100.1");
      Trieway.await("the error", () -> router.log().contains("error: port file drops all"));
      assertThat(router.log()).contains("out.pcap");
    } finally {
      reader.destroy();
    }
  }

  @Test
  void forwardsOnceReadyAndStopsCleanly() throws IOException {
    try (Socket manager = Socket.open(Socket.AF_UNIX, Socket.SOCK_DGRAM, 0)) {
      String notify = folder.resolve("notify").toString();
      manager.bind(SocketAddress.unix(notify));
      try (RouterProcess router =
          RouterProcess.start(folder, config(), "env", "NOTIFY_SOCKET=" + notify)) {
        west.send("198.51.100.7");
        assertThat(east.receive()).isEqualTo("198.51.100.7");
        east.send("2001:db8::7");
        assertThat(west.receive()).isEqualTo("2001:db8::7");

        assertThat(Trieway.spawn("", "run", folder.resolve("trieway.toml").toString()).failed(1))
            .contains("a router is running there");
        assertThat(router.run("health").ok()).isEqualTo("healthy (2 of 2 ports up)\n");

        assertThat(router.stop()).isZero();
        assertThat(router.out()).startsWith("ready: 2 ports, 2 routes").hasLineCount(1);
        assertThat(router.log().lines()).singleElement().asString().endsWith("stopped");
        assertThat(router.socket()).doesNotExist();
        assertThat(router.run("stats").failed(1)).contains("no router listens");
      }
      List<String> states = new ArrayList<>();
      while (UnixMessage.receive(manager, 100) instanceof UnixMessage message) {
        states.add(UTF_8.decode(message.payload()).toString());
      }
      assertThat(states).containsExactly("READY=1", "STOPPING=1");
    }
  }

  @Test
  void hungOrKilledRouterIsUnhealthyAndCanBeStartedAgain() {
    try (RouterProcess router = RouterProcess.start(folder, config())) {
      router.signal("STOP");
      Trieway.await("silence", () -> router.run("health --timeout 0.2").status() == 1);
      assertThat(router.run("health --timeout 0.2").out()).startsWith("unhealthy (no answer");
      router.kill();
      assertThat(router.socket()).exists();
      assertThat(router.run("health --json").out()).startsWith("{\"healthy\":false");
    }
    try (RouterProcess router = RouterProcess.start(folder, config())) {
      router.run("health").ok();
    }
  }

  @Test
  void stopsWhileWaitingForRoutes() {
    try (RouterProcess router = RouterProcess.launch(folder, "route_files = ['-']\n" + config())) {
      Trieway.await("the socket", () -> Files.exists(router.socket()));
      assertThat(router.stop()).as(router.log()).isZero();
      assertThat(router.out()).isEmpty();
      assertThat(router.socket()).doesNotExist();
    }
  }

  @Test
  void badRouteFileStopsTheStart() throws IOException {
    Files.writeString(
        folder.resolve("t"), "10.0.0.0/8 dev west\n".repeat(5000) + "10.0.0.0/8 dev\n");
    try (RouterProcess router = RouterProcess.launch(folder, "route_files = ['t']\n" + config())) {
      assertThat(router.exitStatus()).isEqualTo(2);
      assertThat(router.log()).contains("t:5001:");
      assertThat(router.out()).isEmpty();
    }
  }

  @Test
  void portThatCannotOpenIsNamedAndLeavesNoSocket() throws IOException {
    try (var _ = new DatagramSocket(east.routerAddress());
        RouterProcess router = RouterProcess.launch(folder, config())) {
      assertThat(router.exitStatus()).isEqualTo(1);
      assertThat(router.log()).contains("port east", "in use").doesNotContain("\tat ");
      assertThat(router.out()).isEmpty();
      assertThat(router.socket()).doesNotExist();
    }
  }

  @Test
  void checkReportsEveryErrorTogether() throws IOException {
    Files.writeString(folder.resolve("table.txt"), "10.0.0.0/8 dev west\n10.0.0.0/33 dev west\n");
    String bad =
        "route_files = ['table.txt']\nroutes = ['10.1.0.0/16 dev south']\nstate_dri = 'x'\n";
    String file = RouterProcess.writeConfig(folder, bad + west.toml()).toString();
    assertThat(Trieway.run("check", file).failed(2))
        .contains("trieway.toml:3:", "south", "trieway.toml:4:", "state_dri", "table.txt:2:");

    Trieway.Result result = Trieway.run("check", "--json", file);
    JsonNode report = Trieway.json(result.out());
    assertThat(result.failed(2)).isEmpty();
    assertThat(report.get("ok").asBoolean()).isFalse();
    assertThat(report.get("problems")).hasSize(3);
  }

  @Test
  void checkStartsNothing() {
    String file = RouterProcess.writeConfig(folder, "state_dir = 'state'\n" + config()).toString();
    assertThat(Trieway.run("check", file).ok()).endsWith(": ok, 2 ports and 2 routes\n");
    assertThat(folder.toFile().list()).containsExactly("trieway.toml");
  }
}
