package dev.trieway.control.source;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.host.Bed;
import dev.trieway.control.netlink.NetlinkHop;
import dev.trieway.control.netlink.RouteTarget;
import dev.trieway.fib.Address;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A router is healthy only while it has its daemon's table. */
@Tag("slow")
final class InitialSyncTest {
  @TempDir private Path folder;

  @Test
  void aDaemonThatStallsOrGoesLeavesNoHealthyRouter() throws Exception {
    List<String> table = IntStream.range(0, 100).mapToObj(i -> "10." + i + ".0.0/16").toList();
    try (Bed bed = Bed.create();
        RouterProcess router =
            bed.start(folder, "packet", "[fpm]\nstart_wait = '100ms'\nhold_time = '100ms'\n")) {
      bed.router()
          .ip(
              table.stream()
                  .map(prefix -> "route add " + prefix + " via 198.18.2.2 proto 186")
                  .toArray(String[]::new));
      RouteTarget east =
          RouteTarget.via(List.of(new NetlinkHop(0, Address.parse("198.18.2.2"), 1)));
      awaitHealth(router, "unhealthy (fpm has no table");
      try (FpmSender zebra = FpmSender.connect(bed.router())) {
        for (String prefix : table) {
          zebra.send(FpmSender.add(prefix, east));
          if (prefix.equals(table.get(17))) {
            awaitHealth(router, "unhealthy (needs sessions:");
            // Longer than the quiet time after which a table counts as complete.
            Thread.sleep(2500);
            assertThat(router.run("health").out()).startsWith("unhealthy (needs sessions:");
          }
        }
        awaitHealth(router, "healthy");
      }
      awaitHealth(router, "unhealthy (fpm has no table");
    }
  }

  private static void awaitHealth(RouterProcess router, String start) {
    Trieway.await(start, () -> router.run("health").out().startsWith(start));
  }
}
