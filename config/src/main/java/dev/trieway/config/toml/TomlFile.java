package dev.trieway.config.toml;

import dev.trieway.config.input.Input;
import dev.trieway.config.input.InputLimits;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.apache.commons.io.input.BoundedReader;
import org.jspecify.annotations.Nullable;
import org.tomlj.Toml;
import org.tomlj.TomlParseError;
import org.tomlj.TomlParseResult;

/** Parses a file as TOML, within the {@link InputLimits}. */
final class TomlFile {
  /** The heap that the parser needs for each character, with room for the rest of a start. */
  private static final int HEAP_PER_CHARACTER = 300;

  /** The start of a line of a route file, which no TOML key outside a string has. */
  private static final Pattern ROUTE =
      Pattern.compile("\\s*+(?:[a-z]++\\s++){0,3}[\\p{XDigit}.:]++/\\d++[^=\"']*+");

  private TomlFile() {}

  /** {@return the top-level table, or null if the file cannot be read or is not TOML} */
  static @Nullable Section read(Path path, Problems problems) {
    String name = Input.nameOf(path);
    try (Input input = Input.open(path, false)) {
      String text = new BoundedReader(input.text(), InputLimits.CONFIG_BYTES + 1).readAllAsString();
      if (text.length() > InputLimits.CONFIG_BYTES) {
        throw new IOException(
            "larger than the limit of %d MiB for a config; put routes in 'route_files'"
                .formatted(InputLimits.CONFIG_BYTES >> 20));
      }
      return parse(path, name, text, problems);
    } catch (IOException e) {
      problems.error(Place.wholeFile(name), Input.describe(e));
      return null;
    }
  }

  static @Nullable Section parse(Path file, String name, String text, Problems problems) {
    List<String> lines = text.lines().toList();
    long longest = Runtime.getRuntime().maxMemory() / HEAP_PER_CHARACTER;
    int route =
        text.contains("\"\"\"") || text.contains("'''")
            ? -1
            : IntStream.range(0, lines.size())
                .filter(i -> ROUTE.matcher(lines.get(i)).matches())
                .findFirst()
                .orElse(-1);
    if (route >= 0) {
      problems.error(
          Place.line(name, route + 1L),
          "this is a route, not TOML; name a route file in the config: route_files = [\"FILE\"]");
      return null;
    }
    if (text.length() > longest) {
      problems.error(
          Place.wholeFile(name),
          "larger than the %d KiB of config that this heap can parse; put routes in 'route_files'"
              .formatted(longest >> 10));
      return null;
    }
    int tooDeep = lineNestedTooDeeply(lines);
    if (tooDeep > 0) {
      problems.error(
          Place.line(name, tooDeep), "nested deeper than the limit of " + InputLimits.NESTING);
      return null;
    }
    TomlParseResult toml;
    try {
      toml = Toml.parse(String.join("\n", lines) + "\n");
    } catch (RuntimeException | AssertionError | StackOverflowError e) {
      // The parser's recovery from some syntax errors fails in one of these ways.
      problems.error(Place.wholeFile(name), "this is not valid TOML");
      return null;
    }
    for (TomlParseError error : toml.errors()) {
      problems.error(
          Place.line(name, Math.min(error.position().line(), lines.size())),
          "not valid TOML: " + error.getMessage());
    }
    return toml.hasErrors()
        ? null
        : new Section(
            new Section.Source(file, name, lines, problems),
            toml,
            "at the top level",
            Place.wholeFile(name));
  }

  /** The parser recurses, and slows down, with each bracket. Returns 0 if no line is too deep. */
  private static int lineNestedTooDeeply(List<String> lines) {
    int depth = 0;
    for (int number = 1; number <= lines.size(); number++) {
      String line = lines.get(number - 1);
      char quote = 0;
      for (int i = 0; i < line.length() && (quote != 0 || line.charAt(i) != '#'); i++) {
        char c = line.charAt(i);
        if (quote != 0) {
          i += c == '\\' && quote == '"' ? 1 : 0;
          quote = c == quote ? 0 : quote;
        } else if (c == '"' || c == '\'') {
          quote = c;
        } else if (c == ']' || c == '}') {
          depth = Math.max(depth - 1, 0);
        } else if ((c == '[' || c == '{') && ++depth > InputLimits.NESTING) {
          return number;
        }
      }
    }
    return 0;
  }
}
