package dev.trieway.control.source;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.host.Bed;
import dev.trieway.control.netlink.RouteTarget;
import dev.trieway.control.netlink.TestMessages;
import dev.trieway.forwarder.lab.LabProcess;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HexFormat;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Who may send routes. */
@Tag("slow")
final class FpmAccessTest {
  private static final String PORTS = Bed.ports("packet", "west");

  @TempDir private Path folder;
  @AutoClose private Bed bed;

  @BeforeEach
  void build() throws IOException {
    bed = Bed.create("setpriv", "bash");
  }

  @ParameterizedTest
  @ValueSource(strings = {"127.0.0.1", "::1"})
  void anotherUserNeedsToBeNamed(String loopback) throws IOException {
    String fpm = "[fpm]\nlisten = '[%s]:2620'\n".formatted(loopback);
    try (RouterProcess router =
        RouterProcess.start(folder, PORTS + fpm, Bed.inside(bed.router()))) {
      send(bed.router(), "65534", loopback, "10.1.0.0/16", "cat <&3").await(Trieway.PATIENCE);
      Trieway.await(
          "the refusal", () -> router.log().contains("refused a connection of uid 65534"));
      // Linux gives a socket that has been closed as root's.
      router.signal("STOP");
      send(bed.router(), "65534", loopback, "10.2.0.0/16", "true")
          .await(Trieway.PATIENCE)
          .checked();
      router.signal("CONT");
      send(bed.router(), "0", loopback, "10.3.0.0/16", "cat <&3");
      awaitRoutes(router, "10.3.0.0/16");

      RouterProcess.writeConfig(folder, PORTS + fpm + "users = ['nobody']\n");
      router.run("reload").ok();
      send(bed.router(), "65534", loopback, "10.4.0.0/16", "cat <&3");
      awaitRoutes(router, "10.3.0.0/16", "10.4.0.0/16");
    }
  }

  @Test
  void anotherHostNeedsToBeAPeerAndThatLetsNoLocalUserIn() throws IOException {
    String fpm = PORTS + "[fpm]\nlisten = '0.0.0.0:2620'\n";
    assertThat(bed.trieway("check", RouterProcess.writeConfig(folder, fpm).toString()).failed(2))
        .contains("peers = [", "CHANGELOG.md");
    try (RouterProcess router =
        RouterProcess.start(
            folder, fpm + "peers = ['198.18.2.0/24']\n", Bed.inside(bed.router()))) {
      send(bed.west().host(), "0", "198.18.1.1", "10.1.0.0/16", "cat <&3").await(Trieway.PATIENCE);
      assertThat(router.log()).contains("refused a connection from 198.18.1.2");
      router.signal("STOP");
      send(bed.router(), "65534", "198.18.2.1", "10.2.0.0/16", "true")
          .await(Trieway.PATIENCE)
          .checked();
      router.signal("CONT");
      send(bed.east().host(), "0", "198.18.2.1", "10.3.0.0/16", "cat <&3");
      awaitRoutes(router, "10.3.0.0/16");
    }
  }

  private static void awaitRoutes(RouterProcess router, String... prefixes) {
    Watched fpm = new Watched(router, "fpm");
    Trieway.await(
        "the route", () -> fpm.routes().toString().contains(prefixes[prefixes.length - 1]));
    assertThat(fpm.routes()).map(route -> route.split(" ")[1]).containsExactly(prefixes);
  }

  private static LabProcess send(
      Namespace from, String user, String address, String prefix, String then) throws IOException {
    String bytes =
        HexFormat.of()
            .withPrefix("\\x")
            .formatHex(
                FpmSender.frame(FpmSender.add(prefix, TestMessages.ofType(RouteTarget.BLACKHOLE))));
    return from.start(
        "setpriv",
        "--reuid=" + user,
        "bash",
        "-c",
        "exec 3<>/dev/tcp/%s/2620; /usr/bin/printf '%s' >&3; %s".formatted(address, bytes, then));
  }
}
