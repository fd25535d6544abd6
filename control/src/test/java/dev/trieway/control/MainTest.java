package dev.trieway.control;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("slow")
final class MainTest {
  @Test
  void everyCommandHasHelp() {
    String overview = Trieway.run("--help").ok();
    assertThat(Main.commandLine().getSubcommands().keySet())
        .contains("demo", "run", "check", "stats", "reload", "trace", "capture", "replay")
        .allSatisfy(name -> {
          assertThat(overview).contains("  " + name + " ");
          assertThat(Trieway.run("help", name).ok()).contains("Usage: trieway " + name);
          assertThat(Trieway.run(name, "--help").ok()).contains("Usage: trieway");
        });
    assertThat(Trieway.run("--version").ok()).matches("trieway \\d+\\.\\d+\\.\\d+\n");
  }

  @Test
  void wrongUsageEndsWithTwo() {
    assertThat(Trieway.run().failed(2)).contains("Usage: trieway");
    assertThat(Trieway.run("stast").failed(2)).contains("'stast'", "stats");
    assertThat(Trieway.run("run").failed(2)).contains("CONFIG", "trieway run --help");
    assertThat(Trieway.run("check", "absent\033[2J.toml").failed(2)).contains("absent\\x1b[2J");
  }

  @Test
  void outputThatCannotBeWrittenFails() {
    List<String> command = new ArrayList<>(List.of("sh", "-c", "\"$@\" > /dev/full", "sh"));
    command.addAll(Trieway.commandLine("--version"));
    assertThat(Trieway.exec("", command).failed(1)).contains("cannot write to standard output");
  }

  @Test
  void clientCommandLoadsNoNetty() {
    List<String> command = Trieway.javaCommandLine(Main.class, "stats", "--socket=absent.sock");
    command.add(1, "-Xlog:class+load");
    assertThat(Trieway.exec("", command).out()).contains("AdminClient").doesNotContain("io.netty");
  }
}
