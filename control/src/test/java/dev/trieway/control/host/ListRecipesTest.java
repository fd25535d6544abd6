package dev.trieway.control.host;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.net.httpserver.HttpServer;
import com.sun.net.httpserver.SimpleFileServer;
import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.UdpPeer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The recipes for a feed and for fail2ban. Their ports are swapped for one on loopback. */
@Tag("slow")
final class ListRecipesTest {
  @TempDir private Path folder;
  @AutoClose private final UdpPeer wan = new UdpPeer("wan");

  @Test
  void aFeedIsRefreshedAndABadDownloadChangesNothing() throws IOException {
    Bed.assumeUsable("curl");
    Recipe recipe = Recipe.named("Follow a public feed");
    Path feed = Files.writeString(folder.resolve("drop.json"), "");
    Path site = Files.createDirectory(folder.resolve("site"));
    HttpServer server =
        SimpleFileServer.createFileServer(
            new InetSocketAddress(InetAddress.getLoopbackAddress(), 0),
            site,
            SimpleFileServer.OutputLevel.NONE);
    server.start();
    try (RouterProcess router = start(recipe)) {
      executable("refresh-feed", recipe.block("sh"));
      String command =
          recipe
              .block("systemd")
              .lines()
              .filter(line -> line.startsWith("ExecStart="))
              .findAny()
              .orElseThrow()
              .replace("ExecStart=/usr/local/bin/", "")
              .replaceFirst(
                  "https://\\S+", "http://127.0.0.1:" + server.getAddress().getPort() + "/list")
              .replace("/etc/trieway", folder.toString());
      String good = "{\"cidr\":\"198.18.4.0/22\",\"sblid\":\"SBL1\"}\n{\"type\":\"metadata\"}\n";
      Files.writeString(site.resolve("list"), good);
      shell(command).ok();

      for (String bad : List.of("<html><body>Please wait</body></html>", "")) {
        Files.writeString(site.resolve("list"), bad);
        shell(command).failed(1);
      }
      Files.delete(site.resolve("list"));
      assertThat(shell(command).status()).isNotZero();

      assertThat(feed).hasContent(good);
      assertThat(router.run("set show feed --all").ok()).isEqualTo("198.18.4.0/22\n");
    } finally {
      server.stop(0);
    }
  }

  @Test
  void fail2banBansAndUnbans() throws IOException {
    Bed.assumeUsable("fail2ban-server");
    Recipe recipe = Recipe.named("Ban with fail2ban");
    Path settings = folder.resolve("fail2ban");
    shell("cp -r /etc/fail2ban . && rm -f fail2ban/jail.d/* && : > log").ok();
    Files.writeString(settings.resolve("action.d/trieway.conf"), recipe.block("ini"));
    Files.writeString(
        settings.resolve("fail2ban.local"),
        "[Definition]\nlogtarget = STDOUT\ndbfile = None\nsocket = %1$s/socket\npidfile = %1$s/pid\n"
            .formatted(settings));
    Files.writeString(
        settings.resolve("jail.local"),
        "[sshd]\nenabled = true\nusedns = no\nignoreself = false\nbackend = polling\nlogpath = %s/log\naction = trieway[set=bans]\n"
            .formatted(folder));
    String client = "fail2ban-client -c " + settings;
    try (RouterProcess router = start(recipe)) {
      Process fail2ban =
          new ProcessBuilder(
                  "env",
                  "PATH=" + path(),
                  "fail2ban-server",
                  "-f",
                  "-c",
                  settings.toString(),
                  "start")
              .redirectErrorStream(true)
              .redirectOutput(folder.resolve("fail2ban.log").toFile())
              .start();
      try {
        Trieway.await("the jail", () -> shell(client + " status sshd").status() == 0);
        shell(client + " set sshd banip 198.18.4.9 2001:2::9").ok();
        awaitBans(router, "198.18.4.9/32 # added\n2001:2::9/128 # added\n");
        shell(client + " set sshd unbanip 198.18.4.9").ok();
        awaitBans(router, "2001:2::9/128 # added\n");
        shell(client + " stop").ok();
        awaitBans(router, "");
      } finally {
        fail2ban.destroyForcibly().onExit().join();
      }
    }
  }

  private static void awaitBans(RouterProcess router, String members) {
    Trieway.await(
        "the bans to be " + members, () -> router.run("set show bans").ok().equals(members));
  }

  private RouterProcess start(Recipe recipe) throws IOException {
    String config =
        recipe.block("toml").replace("[[port]]\nname = \"wan\"\ntype = \"xdp\"\n", wan.toml());
    assertThat(config).doesNotContain("xdp");
    RouterProcess router = RouterProcess.start(folder, config);
    executable(
        "trieway",
        "#!/bin/sh\nTRIEWAY_SOCKET='%s' exec '%s' \"$@\"\n"
            .formatted(router.socket(), String.join("' '", Trieway.commandLine())));
    return router;
  }

  private void executable(String name, String script) throws IOException {
    Files.setPosixFilePermissions(
        Files.writeString(folder.resolve(name), script),
        PosixFilePermissions.fromString("rwx------"));
  }

  private Trieway.Result shell(String command) {
    return Trieway.exec(
        "",
        List.of(
            "env", "-C", folder.toString(), "PATH=" + path(), "no_proxy=*", "sh", "-c", command));
  }

  private String path() {
    return folder + ":" + System.getenv("PATH");
  }
}
