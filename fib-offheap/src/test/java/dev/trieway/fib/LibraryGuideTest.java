package dev.trieway.fib;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Runs the guide's examples as a user would: in a JVM with no flags, and only what they import. */
@Tag("slow")
class LibraryGuideTest {
  private static final Path ROOT = Path.of(System.getProperty("trieway.root"));
  private static final Pattern EXAMPLE = Pattern.compile("```java\n(.*?)```", Pattern.DOTALL);
  private static final Pattern PRINTED = Pattern.compile("\\.println.*// (.*)");

  /**
   * Each whole program, and one more that holds all the fragments. Those without a class need Java
   * 25.
   */
  static Stream<String> programs() throws IOException {
    String guide = Files.readString(ROOT.resolve("docs/library.md"));
    List<String> examples = EXAMPLE.matcher(guide).results().map(found -> found.group(1)).toList();
    String fragments = examples.stream().filter(e -> !e.startsWith("import")).collect(joining());
    return Stream.concat(
            examples.stream().filter(example -> example.startsWith("import")),
            Stream.of("import dev.trieway.fib.*;\nvoid main() {\n" + fragments + "}\n"))
        .filter(program -> Runtime.version().feature() >= 25 || program.contains("public class"));
  }

  @ParameterizedTest(name = "program {index}")
  @MethodSource("programs")
  @Timeout(120)
  void examplesPrintWhatTheirCommentsSayAndNothingElse(String program, @TempDir Path folder)
      throws Exception {
    List<String> expected = PRINTED.matcher(program).results().map(m -> m.group(1)).toList();
    Path source = Files.writeString(folder.resolve("Example.java"), program);
    Stream<String> netty =
        Stream.of(System.getProperty("java.class.path").split(File.pathSeparator))
            .filter(jar -> jar.contains("netty-") && program.contains("io.netty"));
    String classPath =
        Stream.concat(Stream.of(ROOT.resolve("fib-offheap/target/classes").toString()), netty)
            .collect(joining(File.pathSeparator));

    Process java =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-cp",
                classPath,
                source.toString())
            .directory(folder.toFile())
            .redirectErrorStream(true)
            .start();

    assertThat(java.inputReader().lines().toList()).isNotEmpty().isEqualTo(expected);
    assertThat(java.waitFor()).isZero();
  }
}
