package dev.trieway.control.command;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import java.nio.file.Path;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Tag("slow")
class ShortcutTest {
  @TempDir static Path folder;
  private static RouterProcess router;

  @BeforeAll
  static void start() {
    router =
        RouterProcess.start(
            folder,
            """
            routes = ["default via 198.18.0.2", "198.19.0.0/24 dev wést"]
            [[port]]
            name = "wést"
            type = "udp"
            listen = "127.0.0.1:0"
            peer = "127.0.0.1:9"
            addresses = ["198.18.0.1/24"]
            """);
  }

  @AfterAll
  static void stop() {
    router.close();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "route get 198.19.0.1",
        "route get 198.19.0.1 --json",
        "route -4 show",
        "route get nonsense",
        "route del 198.19.9.0/24",
        "port show",
        "reload"
      })
  void printsWhatTheWholeCommandDoes(String words) {
    assertThat(shortcut(router.arguments(words))).isEqualTo(router.run(words));
  }

  @Test
  void aChangeIsMadeOnceInTheUsersNameAndItsWarningGoesToTheUser() {
    Trieway.Result added = shortcut(router.arguments("route add 198.19.1.0/24 via 198.19.0.0"));
    added.ok();
    Trieway.Result dead = shortcut(router.arguments("route add 2001:2::/64 via 2001:2:0:1::1"));
    assertThat(dead.err()).startsWith("warning: the next hop via 2001:2:0:1::1 is dead");
    assertThat(router.log())
        .containsOnlyOnce(": route add 198.19.1.0/24")
        .contains("uid ")
        .doesNotContain("is dead");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "route get --help",
        "route get --nonsense",
        "route batch -",
        "stats --watch",
        "run trieway.toml"
      })
  void whatNeedsTheUsersFilesOrTerminalIsDeclinedInSilence(String words) {
    assertThat(shortcut(router.arguments(words)))
        .isEqualTo(new Trieway.Result(Shortcut.DECLINED, "", ""));
  }

  @Test
  void soIsAnythingWithoutARouter() {
    assertThat(Shortcut.tryCommand("stats", "--socket", folder.resolve("none").toString()))
        .isEqualTo(Shortcut.DECLINED);
  }

  private static Trieway.Result shortcut(String... args) {
    return Trieway.exec("", Trieway.javaCommandLine(Shortcut.class, args));
  }
}
