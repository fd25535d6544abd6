package dev.trieway.config;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.file.Loaded;
import dev.trieway.config.file.MrtSamples;
import dev.trieway.config.file.RouteFileFuzzTarget;
import dev.trieway.config.toml.ConfigFuzzTarget;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Short seeded runs of Jazzer, each in a JVM of its own. For a longer one, pass {@code
 * -Dtrieway.fuzzScale=50 -Dtrieway.fuzzSeed=N}. An input that fails is left in target/.
 */
@Tag("slow")
class FuzzTest {
  private static final int SEED = Integer.getInteger("trieway.fuzzSeed", 1);
  private static final int SCALE = Integer.getInteger("trieway.fuzzScale", 1);

  @TempDir Path folder;

  @Test
  void routeFiles() throws Exception {
    List<byte[]> seeds = new ArrayList<>();
    for (String line : new String(Loaded.sample("ip-route.txt"), UTF_8).split("\n(?!\t)", 0)) {
      seeds.add(line.getBytes(UTF_8));
    }
    seeds.add(Loaded.sample("frr.conf"));
    for (String name : List.of("range-v4.csv", "geofeed.csv", "route-6-n.txt", "v6-pref.txt")) {
      seeds.add(Loaded.sample(name));
    }
    seeds.add(MrtSamples.everyKind());
    for (String text :
        List.of(
            "Title\nNetwork;Mask;Next Hop;Port;Type;Metric\n10.0.0.0;255.0.0.0;::1;\"a\";;5\n",
            "10.0.0.0 8 64500,64501\n::/0,\"a b\" # c\nip -6 route add default dev a backup dev b",
            "[{\"dst\":\"::/0\",\"nexthops\":[{\"via\":{\"host\":\"::1\"},\"flags\":[\"onlink\"]}]}]")) {
      seeds.add(text.getBytes(UTF_8));
    }
    fuzz(RouteFileFuzzTarget.class, seeds, 20_000);
  }

  @Test
  void configs() throws Exception {
    List<byte[]> seeds = new ArrayList<>();
    String toml = new String(Loaded.sample("../toml/every-key.toml"), UTF_8);
    for (String section : toml.split("\n\n", 0)) {
      seeds.add(section.getBytes(UTF_8));
    }
    fuzz(ConfigFuzzTarget.class, seeds, 3000);
  }

  private void fuzz(Class<?> target, List<byte[]> seeds, int runs)
      throws IOException, InterruptedException {
    System.out.println("seed " + SEED);
    Path corpus = Files.createDirectory(folder.resolve("corpus"));
    for (int i = 0; i < seeds.size(); i++) {
      Files.write(corpus.resolve("seed" + i), seeds.get(i));
    }
    Path log = folder.resolve("log");
    Process jazzer =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:+EnableDynamicAgentLoading",
                "-XX:+UseSerialGC",
                "-cp",
                System.getProperty("java.class.path"),
                "com.code_intelligence.jazzer.Jazzer",
                "--target_class=" + target.getName(),
                "--instrumentation_includes=dev.trieway.**",
                "--custom_hook_includes=dev.trieway.**",
                "-seed=" + SEED,
                "-runs=" + runs * SCALE,
                "-timeout=120",
                corpus.toString())
            .directory(Path.of("target").toFile())
            .redirectErrorStream(true)
            .redirectOutput(log.toFile())
            .start();
    try {
      assertThat(jazzer.waitFor(5L * SCALE, TimeUnit.MINUTES)).as("Jazzer ended").isTrue();
    } finally {
      jazzer.destroyForcibly();
    }
    String output = Files.readString(log, ISO_8859_1);
    String end = output.substring(Math.max(0, output.length() - 5000));
    assertThat(jazzer.exitValue()).as(end).isZero();
    assertThat(output.contains("Instrumented dev.trieway.config.route."))
        .as("guided by coverage")
        .isTrue();
    assertThat(end).contains("Done " + runs * SCALE + " runs");
  }
}
