package dev.trieway.config.file;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.trieway.config.file.sink.ReadOptions;
import dev.trieway.config.input.Input;
import dev.trieway.config.input.ProgressBar;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.Route;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.zip.GZIPOutputStream;

/** What came of reading a route file, which in messages is named "f". */
public record Loaded(List<Route> routes, Problems problems) {
  static Loaded text(String text) {
    return bytes(text.getBytes(UTF_8));
  }

  static Loaded bytes(byte[] bytes) {
    return stream(new ByteArrayInputStream(bytes), ReadOptions.DEFAULTS);
  }

  public static Loaded stream(InputStream in, ReadOptions options) {
    Loaded loaded = new Loaded(new ArrayList<>(), new Problems());
    try {
      Input input = new Input("f", in, ProgressBar.hidden());
      RouteFiles.read(input, options, loaded.problems, (route, _) -> loaded.routes.add(route));
    } catch (IOException e) {
      loaded.problems.error(Place.wholeFile("f"), Input.describe(e));
    }
    return loaded;
  }

  public static Loaded file(Path path, ReadOptions options) {
    Loaded loaded = new Loaded(new ArrayList<>(), new Problems());
    RouteFiles.read(path, options, loaded.problems, (route, _) -> loaded.routes.add(route));
    return loaded;
  }

  public static byte[] sample(String name) throws IOException {
    try (InputStream in = Loaded.class.getResourceAsStream(name)) {
      return in.readAllBytes();
    }
  }

  public static Path realData(String name) {
    Path path = Path.of(System.getProperty("trieway.data", "")).resolve(name);
    assumeTrue(Files.exists(path), () -> path + " is absent");
    return path;
  }

  static byte[] gzip(byte[] bytes) throws IOException {
    ByteArrayOutputStream packed = new ByteArrayOutputStream();
    try (GZIPOutputStream out = new GZIPOutputStream(packed)) {
      out.write(bytes);
    }
    return packed.toByteArray();
  }

  List<String> printed() {
    return routes.stream().map(Route::toString).toList();
  }

  /** {@return the routes as printed, of a file that must have given no message} */
  List<String> clean() {
    assertThat(problems.lines()).isEmpty();
    return printed();
  }

  /** {@return the one message, which must be an error} */
  String error() {
    assertThat(problems.lines()).hasSize(1);
    assertThat(problems.hasErrors()).isTrue();
    return problems.lines().getFirst();
  }
}
