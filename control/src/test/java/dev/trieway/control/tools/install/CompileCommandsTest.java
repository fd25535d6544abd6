package dev.trieway.control.tools.install;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.lang.reflect.Method;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** HotSpot ignores a {@code CompileCommand} that matches nothing, as after a rename. */
final class CompileCommandsTest {
  private static final Pattern COMMAND =
      Pattern.compile("-XX:CompileCommand=\\w+,([\\w.]+)\\.([\\w*$]+)::([\\w*]+).*");

  static Stream<String> commands() throws IOException {
    Path folder = Path.of(System.getProperty("trieway.jvmOptions")).getParent();
    List<String> lines = new ArrayList<>();
    for (String file : List.of("jvm.options", "launch.options", "client.options")) {
      lines.addAll(Files.readAllLines(folder.resolve(file)));
    }
    return lines.stream()
        .filter(line -> line.startsWith("-XX:CompileCommand=") && !line.endsWith("=quiet"));
  }

  @ParameterizedTest
  @MethodSource("commands")
  void namesAMethod(String line) throws Exception {
    Matcher command = COMMAND.matcher(line);
    assertThat(command.matches()).as(line).isTrue();
    List<String> methods = new ArrayList<>();
    for (String name : classesIn(command.group(1))) {
      if (name.matches(regex(command.group(2)))) {
        Class<?> type =
            Class.forName(command.group(1) + "." + name, false, getClass().getClassLoader());
        Stream.of(type.getDeclaredMethods()).map(Method::getName).forEach(methods::add);
      }
    }
    assertThat(methods).as(line).anyMatch(method -> method.matches(regex(command.group(3))));
  }

  private static String regex(String pattern) {
    return pattern.replace("$", "\\$").replace("*", ".*");
  }

  /** The class path has folders in a plain build, and jars after {@code package}. */
  private static List<String> classesIn(String packageName) throws IOException {
    List<String> names = new ArrayList<>();
    for (String entry : System.getProperty("java.class.path").split(":")) {
      try (FileSystem jar =
          entry.endsWith(".jar") ? FileSystems.newFileSystem(Path.of(entry)) : null) {
        Path folder =
            (jar == null ? Path.of(entry) : jar.getPath("/"))
                .resolve(packageName.replace('.', '/'));
        if (Files.isDirectory(folder)) {
          try (Stream<Path> files = Files.list(folder)) {
            files
                .map(file -> file.getFileName().toString())
                .filter(name -> name.endsWith(".class"))
                .forEach(name -> names.add(name.replace(".class", "")));
          }
        }
      }
    }
    return names;
  }
}
