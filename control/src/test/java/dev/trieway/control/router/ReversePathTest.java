package dev.trieway.control.router;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.UdpPeer;
import dev.trieway.forwarder.observe.DropReason;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

@Tag("slow")
final class ReversePathTest {
  @TempDir Path folder;
  @AutoClose final UdpPeer west = new UdpPeer("west");
  @AutoClose final UdpPeer east = new UdpPeer("east");

  @Test
  void routeGetSaysWhatAPacketWouldMeet() {
    String routes =
        "routes = ['198.18.0.0/24 dev west', '2001:2::/64 dev west', '0.0.0.0/0 dev east', '::/0 dev east']\n";
    try (RouterProcess router =
        RouterProcess.start(
            folder, routes + east.toml() + west.toml() + "rp_filter = 'strict'\n")) {
      for (String[] sources :
          List.of(
              new String[] {"198.18.0.7", "198.19.0.7"},
              new String[] {"2001:2::7", "2001:2:0:9::7"})) {
        String get = "route get " + sources[1] + " --json from ";
        assertThat(router.run(get + sources[0] + " iif west").json().get("action").asText())
            .isEqualTo("forward");
        assertThat(router.run(get + sources[1] + " iif west").json().get("action").asText())
            .isEqualTo(DropReason.REVERSE_PATH.label());
        assertThat(router.run(get + sources[0] + " iif east").json().get("action").asText())
            .isEqualTo("forward");
      }
    }
  }
}
