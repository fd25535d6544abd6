package dev.trieway.fib;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Runs the guide's examples as a user would: in a JVM with no flags and only the library. */
class LibraryGuideTest {
  private static final Pattern EXAMPLE = Pattern.compile("```java\n(.*?)```", Pattern.DOTALL);
  private static final Pattern PRINTED = Pattern.compile("IO\\.println.*// (.*)");

  @Test
  @Timeout(120)
  void examplesPrintWhatTheirCommentsSayAndNothingElse(@TempDir Path folder) throws Exception {
    Path root = Path.of(System.getProperty("trieway.root"));
    String guide = Files.readString(root.resolve("docs/library.md"));
    String examples =
        EXAMPLE.matcher(guide).results().map(found -> found.group(1)).collect(Collectors.joining());
    List<String> expected = PRINTED.matcher(examples).results().map(m -> m.group(1)).toList();
    Path source = folder.resolve("Examples.java");
    Files.writeString(source, "import dev.trieway.fib.*;\nvoid main() {\n" + examples + "}\n");

    Process java =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-cp",
                root.resolve("fib-offheap/target/classes").toString(),
                source.toString())
            .redirectErrorStream(true)
            .start();

    assertThat(java.inputReader().lines().toList()).hasSizeGreaterThan(10).isEqualTo(expected);
    assertThat(java.waitFor()).isZero();
  }
}
