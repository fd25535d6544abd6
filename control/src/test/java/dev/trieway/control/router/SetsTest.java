package dev.trieway.control.router;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.UdpPeer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** {@code trieway set}, and reloads of sets. */
@Tag("slow")
final class SetsTest {
  @TempDir private Path folder;
  @AutoClose private final UdpPeer west = new UdpPeer("west");

  @Test
  void addedMembersHoldAtOnceAndOutliveReloadsAndKills() throws IOException {
    Path list = Files.writeString(folder.resolve("list.txt"), "198.18.0.0/16\n!198.18.100.0/24\n");
    String config = "state_dir = 'state'\n" + config();
    try (RouterProcess router = RouterProcess.start(folder, config)) {
      assertThat(Trieway.run("check", folder.resolve("trieway.toml").toString()).ok())
          .contains("set bad: 1 member and 1 exception", "set unused: 0 members");
      assertThat(router.run("set add bad 198.18.100.9 2001:2::/64").ok())
          .isEqualTo("2 added, 0 renewed\n");
      router.run("set add @bad 192.0.2.1-192.0.2.2 --for 1h30m").ok();
      router.run("set add bad ::ffff:192.0.2.7 192.0.2.8").ok();
      assertThat(router.run("set del bad 192.0.2.8 192.0.2.99").ok()).isEqualTo("1 removed\n");
      Files.writeString(list, "198.18.0.0/17\n!198.18.100.0/24\n");
      router.run("reload").ok();
      assertBlocked(
          router, "198.18.100.9 192.0.2.2 192.0.2.7", "198.18.100.8 192.0.2.8 198.18.200.1");
      router.kill();
    }
    try (RouterProcess router = RouterProcess.start(folder, config)) {
      assertBlocked(router, "198.18.100.9 192.0.2.2 192.0.2.7", "198.18.100.8 192.0.2.8");
      assertThat(router.run("set show bad --all").ok())
          .containsPattern("192.0.2.1/32 # added, 5[0-4]\\d\\d s left")
          .contains("2001:2::/64 # added\n", "\n!198.18.100.0/24\n");
      assertThat(router.run("set show").ok()).containsPattern("bad +1 +1 +5");

      assertThat(router.run("set add bad 192.0.2.7 --for 1").ok()).contains("1 renewed");
      Trieway.await("its time to end", () -> !isBlocked(router, "192.0.2.7"));
      assertThat(router.run("set flush bad").ok()).isEqualTo("4 removed\n");
      assertBlocked(router, "198.18.1.1", "198.18.100.9 192.0.2.1");
    }
    try (RouterProcess router = RouterProcess.start(folder, config)) {
      assertThat(router.run("set show bad").ok()).isEmpty();
    }
  }

  @Test
  void standardInputIsAListAndBadInputChangesNothing() throws IOException {
    Files.writeString(folder.resolve("list.txt"), "198.18.0.0/16\n");
    try (RouterProcess router = RouterProcess.start(folder, config())) {
      Trieway.Result added =
          Trieway.spawn(
              "192.0.2.1 # ssh\n192.0.2.300\n192.0.2.3\n", router.arguments("set add bad -"));
      assertThat(added.ok()).startsWith("2 added");
      assertThat(added.err()).contains("standard input:2");

      assertThat(router.run("set add bda 192.0.2.4").failed(2))
          .contains("no set 'bda'", "bad, unused");
      assertThat(router.run("set add bad 192.0.2.4 192.0.2").failed(2)).contains("192.0.2'");
      assertThat(router.run("set add bad 192.0.2.4/8").failed(2)).contains("host bits");
      assertThat(router.run("set add bad !192.0.2.4").failed(2)).contains("exception");
      assertThat(router.run("set add bad 192.0.2.4 --for soon").failed(2)).contains("10m");
      assertThat(router.run("set del bad 198.18.4.9").failed(1)).contains("still in the set");
      assertThat(router.run("set add unused 192.0.2.4").err()).contains("no filter names @unused");
      assertBlocked(router, "192.0.2.1 192.0.2.3 198.18.4.9", "192.0.2.4");
    }
  }

  @Test
  void eachOfManyReloadsAtOnceReturnsWithItsLineInForce() throws IOException {
    Path list = Files.writeString(folder.resolve("list.txt"), "");
    try (RouterProcess router = RouterProcess.start(folder, config());
        ExecutorService tools = Executors.newCachedThreadPool()) {
      List<Future<Boolean>> bans =
          IntStream.rangeClosed(1, 20)
              .mapToObj(host ->
                  tools.submit(() -> {
                    Files.writeString(list, "192.0.2." + host + "\n", StandardOpenOption.APPEND);
                    router.client().call(ReloadResult.CALL, new ReloadResult.Request(false));
                    return isBlocked(router, "192.0.2." + host);
                  }))
              .toList();

      assertThat(bans).allSatisfy(ban -> assertThat(ban.get()).isTrue());
    }
  }

  private static void assertBlocked(RouterProcess router, String blocked, String passing) {
    assertThat(blocked.split(" ")).allMatch(source -> isBlocked(router, source));
    assertThat(passing.split(" ")).noneMatch(source -> isBlocked(router, source));
  }

  private static boolean isBlocked(RouterProcess router, String source) {
    return router
        .run("route get 203.0.113.1 from " + source + " iif west")
        .out()
        .contains("drop from @bad");
  }

  private String config() {
    return "routes = ['203.0.113.0/24 dev west']\n[sets]\nbad = { path = 'list.txt' }\nunused = {}\n"
        + west.toml()
        + "filter = ['drop from @bad']\n";
  }
}
