package dev.trieway.control.command;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.UdpPeer;
import dev.trieway.control.routing.Rig;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The first packet after a command's return already takes the new way. */
@Tag("slow")
class TrafficTest {
  @TempDir Path folder;
  @AutoClose final UdpPeer west = new UdpPeer("west");
  @AutoClose final UdpPeer east = new UdpPeer("east");

  @Test
  void aCommandReturnsOnceForwardingReflectsIt() throws IOException {
    Files.write(
        folder.resolve("table"),
        IntStream.range(0, 20_000).mapToObj(i -> Rig.slash24(i) + " dev east").toList());
    String config =
        "route_files = ['table']\nroutes = ['default dev west']\n" + west.toml() + east.toml();
    try (RouterProcess router = RouterProcess.start(folder, config)) {
      for (int round = 0; round < 5; round++) {
        router.run("route add 2001:db8::/32 dev east backup dev west").ok();
        assertLeavesBy(east, "2001:db8::1");
        router.run("nexthop down dev east").ok();
        assertLeavesBy(west, "16.0.0.1");
        assertLeavesBy(west, "2001:db8::1");
        router.run("nexthop up dev east").ok();
        assertLeavesBy(east, "16.0.0.1");
        router.run("route replace 2001:db8::/32 dev west").ok();
        assertLeavesBy(west, "2001:db8::1");
        router.run("route del 2001:db8::/32").ok();
      }
    }
  }

  private void assertLeavesBy(UdpPeer port, String destination) {
    west.send(destination);
    assertThat(port.receive()).isEqualTo(destination);
  }
}
