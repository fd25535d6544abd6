package dev.trieway.control.source;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.Trieway;
import dev.trieway.control.metrics.Health;
import dev.trieway.forwarder.lab.LabProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The hook's own logic, with a script in the place of {@code trieway health --watch}. */
final class HealthHookTest {
  private static final String HOOK =
      System.getProperty("trieway.root") + "/control/src/dist/bin/trieway-health-hook";

  @TempDir private Path folder;

  @Test
  void withdrawsWhenItIsStopped() throws IOException {
    try (LabProcess hook = start("echo healthy; exec sleep 200", "0.01")) {
      hook.awaitOutput("ran the announce command", Trieway.PATIENCE);
      assertThat(hook.stop(Trieway.PATIENCE).status()).isZero();
    }
    assertThat(Files.readAllLines(folder.resolve("calls"))).startsWith("on").endsWith("off");
  }

  @Test
  void announcesNothingBeforeItHasSettledAndFailsWhenItsWatcherEnds() throws IOException {
    try (LabProcess hook = start("echo healthy; echo 'unhealthy: gone'; echo healthy", "100")) {
      assertThat(hook.await(Trieway.PATIENCE).status()).isOne();
    }
    assertThat(Files.readAllLines(folder.resolve("calls"))).containsExactly("off", "off");
  }

  @Test
  void wrongUsageIsStatusTwo() {
    assertThat(Trieway.exec("", List.of(HOOK, "--withdraw", "true")).failed(2))
        .contains("--announce");
    assertThat(Trieway.exec("", List.of(HOOK, "--settle")).failed(2)).contains("needs a value");
  }

  private LabProcess start(String watcher, String settle) throws IOException {
    Path trieway = Files.writeString(folder.resolve("trieway"), "#!/bin/sh\n" + watcher + "\n");
    assertThat(trieway.toFile().setExecutable(true)).isTrue();
    ProcessBuilder hook =
        new ProcessBuilder(
            HOOK,
            "--settle",
            settle,
            "--withdraw",
            "echo off >>calls",
            "--announce",
            "echo on >>calls");
    hook.directory(folder.toFile()).environment().put("TRIEWAY", trieway.toString());
    return LabProcess.start(hook);
  }

  @Test
  void letsTheSessionsUpWhenOnlyTheyCanBringTheTable() throws IOException {
    String line = new Health(false, "the routes of fpm are not in yet", true).line();
    try (LabProcess hook = start("echo '" + line + "'; exec sleep 200", "0.01")) {
      hook.awaitOutput("ran the announce command", Trieway.PATIENCE);
    }
    assertThat(Files.readAllLines(folder.resolve("calls"))).startsWith("on");
  }
}
