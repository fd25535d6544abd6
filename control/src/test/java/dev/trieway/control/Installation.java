package dev.trieway.control;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.spi.ToolProvider;
import java.util.stream.Stream;

/**
 * The code under test, laid out like the Debian package in {@code target/test-install}. Tests start
 * it through the real launcher, so it gets the options and the AOT cache that users get. All test
 * JVMs share it, and it is made again when a class, a library or a launcher file has changed.
 */
final class Installation {
  private static final Path ROOT = Path.of("target/test-install").toAbsolutePath();
  private static final Path DIST = Path.of(System.getProperty("trieway.root"), "control/src/dist");
  private static final Path JAVA_HOME = Path.of(System.getProperty("java.home"));
  private static final Path LAUNCHER = ROOT.resolve("bin/trieway");

  private static boolean upToDate;

  private Installation() {}

  /** {@return the path of {@code bin/trieway}} The first call may take many seconds. */
  static synchronized Path launcher() {
    if (!upToDate) {
      try (FileChannel lock =
          FileChannel.open(
              Path.of(ROOT + ".lock"), StandardOpenOption.CREATE, StandardOpenOption.WRITE)) {
        lock.lock();
        Path stamp = ROOT.resolve("inputs");
        String inputs = describeInputs();
        if (Files.notExists(stamp) || !Files.readString(stamp).equals(inputs)) {
          install();
          Files.writeString(stamp, inputs);
        }
      } catch (IOException | InterruptedException e) {
        throw new AssertionError("installing in " + ROOT, e);
      }
      upToDate = true;
    }
    return LAUNCHER;
  }

  private static void install() throws IOException, InterruptedException {
    Trieway.exec("", List.of("rm", "-rf", ROOT.toString())).ok();
    Path lib = Files.createDirectories(ROOT.resolve("lib"));
    Trieway.exec("", List.of("cp", "-r", DIST + "/bin", DIST + "/conf", ROOT.toString())).ok();
    Files.createSymbolicLink(ROOT.resolve("runtime"), JAVA_HOME);
    Path manifest = Files.writeString(ROOT.resolve("manifest"), "Multi-Release: true\n");
    List<Path> classPath = classPath();
    for (int i = 0; i < classPath.size(); i++) {
      Path entry = classPath.get(i);
      Path jar = lib.resolve("%03d.jar".formatted(i));
      if (Files.isDirectory(entry)) {
        String[] words = {
          "-c0fm", jar.toString(), manifest.toString(), "-C", entry.toString(), "."
        };
        assertThat(ToolProvider.findFirst("jar").orElseThrow().run(System.out, System.err, words))
            .isZero();
      } else {
        Files.copy(entry, jar);
      }
    }
    // The first run makes the AOT cache. The launcher bounds the time that this takes.
    Process first =
        new ProcessBuilder(LAUNCHER.toString(), "--version").redirectErrorStream(true).start();
    String output = new String(first.getInputStream().readAllBytes(), UTF_8);
    assertThat(first.waitFor()).as(output).isZero();
  }

  private static List<Path> classPath() {
    return Stream.of(System.getProperty("java.class.path").split(":"))
        .map(Path::of)
        .filter(entry -> Files.exists(entry) && !entry.endsWith("test-classes"))
        .toList();
  }

  /** {@return the name, size and time of each file that the installation is made from} */
  private static String describeInputs() throws IOException {
    StringBuilder text = new StringBuilder();
    for (Path input :
        Stream.concat(classPath().stream(), Stream.of(DIST, JAVA_HOME.resolve("release")))
            .toList()) {
      try (Stream<Path> files = Files.walk(input)) {
        for (Path file : files.filter(Files::isRegularFile).sorted().toList()) {
          text.append(
              "%s %d %s%n".formatted(file, Files.size(file), Files.getLastModifiedTime(file)));
        }
      }
    }
    return text.toString();
  }
}
