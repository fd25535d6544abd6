package dev.trieway.control.host;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.trieway.control.RouterProcess;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** An upstream's link fails under real traffic, and its routes have no backup. */
@Tag("slow")
final class FailoverToCoverTest {
  @ParameterizedTest
  @ValueSource(strings = {"packet", "kernel"})
  void packetsTakeTheLongestLiveCoverAndMeetNoError(String type, @TempDir Path folder)
      throws Exception {
    try (Bed bed = Bed.create()) {
      List<String> routes = new ArrayList<>();
      for (Family family : Family.values()) {
        routes.add(Prefix.all(family) + " via " + bed.south().address(family));
        routes.add(Bed.farCover(family) + " via " + bed.east().address(family));
        routes.add(Bed.farPrefix(family, 0) + " via " + bed.east().address(family));
        routes.add("blackhole " + Bed.farPrefix(family, 1));
        routes.add(Bed.far(family, 1) + " via " + bed.east().address(family));
      }
      try (RouterProcess router = bed.start(folder, type, Bed.routes(routes));
          Traffic traffic = bed.traffic()) {
        for (Family family : Family.values()) {
          traffic.await(Bed.far(family, 0), "east");
          traffic.await(Bed.far(family, 1), "east");
        }
        Traffic.Stream stream = traffic.stream(Bed.far(Family.IPV4, 0), Bed.far(Family.IPV6, 0));
        bed.setCarrier(bed.east(), false);
        for (Family family : Family.values()) {
          traffic.await(Bed.far(family, 0), "south");
          assertThat(router.run("route get " + Bed.far(family, 1)).ok())
              .startsWith(Bed.far(family, 1) + " blackhole");
        }
        bed.setCarrier(bed.east(), true);
        for (Family family : Family.values()) {
          traffic.await(Bed.far(family, 0), "east");
        }
        assertThat(stream.finishLossy()).contains("east", "south");
        JsonNode stats = router.run("stats --json").json();
        assertThat(stats.at("/events/icmp_generated").asLong()).isZero();
        assertThat(stats.at("/drops/no_next_hop").asLong()).isZero();
      }
    }
  }
}
