package dev.trieway.control.host;

import static dev.trieway.control.host.Bed.far;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.tools.lab.LabNetwork.Site;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Beside Linux, a filter meets all transit for as long as the router lives, and nothing of the
 * host's.
 */
@Tag("slow")
final class FilterBesideLinuxTest {
  private static final String HEAD = "[forwarding]\nbeside_linux = true\n";
  private static final String[] BOTH = {far(Family.IPV4, 0), far(Family.IPV6, 0)};

  @TempDir private Path folder;
  @AutoClose private Bed bed;
  @AutoClose private Traffic traffic;

  @BeforeEach
  void build() throws IOException {
    bed = Bed.create("ethtool");
    bed.actAsCards();
    bed.setLinuxForwarding(true);
    for (Family family : Family.values()) {
      bed.router().ip("route add " + Bed.farCover(family) + " via " + bed.east().address(family));
    }
    traffic = new Traffic(bed.west().host(), bed.east(), new Site("router", 1, bed.router()));
  }

  @Test
  void theHostLosesNothingWhileALargeTableIsRead() throws Exception {
    bed.router()
        .ip(
            IntStream.range(0, 100_000)
                .mapToObj(
                    i -> "route add " + Address.ipv4(0x1000_0000 + (i << 8)) + "/24 via 198.18.2.2")
                .toArray(String[]::new));
    String[] own = {bed.west().gateway(Family.IPV4), bed.west().gateway(Family.IPV6)};
    Stream.of(own).forEach(address -> traffic.await(address, "router"));
    Traffic.Stream stream = traffic.stream(own);
    try (RouterProcess _ = start("", "west")) {
      assertThat(stream.finish()).containsOnlyKeys("router");
      traffic.assertBlocked(BOTH[0], own[0]);
    }
  }

  @Test
  void itFollowsTheHostsAddressesAndTheRoutesInsideThem() throws Exception {
    try (RouterProcess _ = start("", "west")) {
      for (String address : BOTH) {
        bed.router().ip("address add " + address + " dev lo");
        traffic.await(address, "router");
        bed.router()
            .ip("address del " + address + (address.contains(":") ? "/128" : "/32") + " dev lo");
        traffic.await(address, Traffic.LOST);
      }
      // Linux forwards by a longer route of the main table, whatever its local table says.
      bed.router().ip("route add local 198.19.0.0/22 dev lo");
      traffic.await(BOTH[0], "router");
      bed.router().ip("route add 198.19.0.0/24 via 198.18.2.2");
      traffic.await(BOTH[0], Traffic.LOST);
      traffic.await(far(Family.IPV4, 1), "router");
      bed.router().ip("route del 198.19.0.0/24");
      traffic.await(BOTH[0], "router");
    }
  }

  @Test
  void neitherARenameNorAPauseOpensAGap() throws Exception {
    try (RouterProcess router = start("linger = '100ms'\n", "west")) {
      Traffic.Stream stream = traffic.stream(BOTH);
      for (String name : List.of("lan", "inside", "west")) {
        RouterProcess.writeConfig(folder, config("linger = '100ms'\n", name));
        router.run("reload").ok();
      }
      router.signal("STOP");
      // Longer than the lease and than linger. A slow machine only lengthens the pause.
      Thread.sleep(1200);
      router.signal("CONT");
      assertThat(stream.finishLossy()).containsOnly(Traffic.LOST);
      RouterProcess.writeConfig(
          folder, config("linger = '100ms'\n", "lan").replace("drop", "accept"));
      router.run("reload").ok();
      traffic.await(router, BOTH[0], Set.of("east"), true);
    }
  }

  private RouterProcess start(String settings, String name) {
    return RouterProcess.start(folder, config(settings, name), Bed.inside(bed.router()));
  }

  private static String config(String settings, String name) {
    return HEAD
        + settings
        + Bed.ports("xdp", "east", name)
        + "interface = 'west'\nfilter = ['drop']\n";
  }
}
