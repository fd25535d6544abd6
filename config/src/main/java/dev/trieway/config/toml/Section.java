package dev.trieway.config.toml;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.problem.Suggestions;
import dev.trieway.config.problem.Terminal;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.tomlj.TomlArray;
import org.tomlj.TomlPosition;
import org.tomlj.TomlTable;

/**
 * A TOML table that knows its lines. A bad value is reported and reads as absent. Any key that the
 * loader never asks for is reported as unknown, so there is no list of keys to maintain.
 */
final class Section {
  private final Source source;
  private final TomlTable table;
  private final String title;
  private final Place place;
  private final Set<String> asked = new LinkedHashSet<>();
  private final Set<String> missing = new LinkedHashSet<>();

  /** The file that a table is from, and where its faults go. */
  record Source(Path file, String name, List<String> lines, Problems problems) {}

  /** {@code title} is how messages name the table, such as "in [fpm]". */
  Section(Source source, TomlTable table, String title, Place place) {
    this.source = source;
    this.table = table;
    this.title = title;
    this.place = place;
  }

  Problems problems() {
    return source.problems;
  }

  /** Reads a path, which is relative to the config's folder. */
  Path path(Object value) {
    return Values.path(value, requireNonNull(source.file.toAbsolutePath().getParent()));
  }

  Place placeOf(String key) {
    TomlPosition position = table.inputPositionOf(List.of(key));
    return position == null ? place : Place.line(source.name, position.line());
  }

  boolean has(String key) {
    return table.contains(List.of(key));
  }

  /** {@return the keys in the order of their lines} */
  List<String> keys() {
    return table.keySet().stream()
        .sorted(Comparator.comparingLong(key -> placeOf(key).position()))
        .toList();
  }

  void error(String key, String cause) {
    source.problems.error(placeOf(key), cause);
  }

  void warn(String key, String cause) {
    source.problems.warn(placeOf(key), cause);
  }

  /** The reader throws {@link IllegalArgumentException} at a value that it cannot take. */
  <T> Optional<T> get(String key, Function<Object, T> reader) {
    asked.add(key);
    Object value = table.get(List.of(key));
    return value == null ? Optional.empty() : read(key, placeOf(key), value, reader);
  }

  /** As {@link #get}, but {@link #finish} reports the key if it is absent. */
  <T> Optional<T> require(String key, Function<Object, T> reader) {
    if (!has(key)) {
      missing.add(key);
    }
    return get(key, reader);
  }

  /** {@return the good elements of an array} */
  <T> List<T> list(String key, BiFunction<Object, Place, T> reader) {
    List<T> elements = new ArrayList<>();
    TomlArray array = get(key, value -> Values.as(TomlArray.class, value)).orElse(null);
    for (int i = 0; array != null && i < array.size(); i++) {
      Place at = placeOfElement(array.inputPositionOf(i));
      read(key, at, array.get(i), value -> reader.apply(value, at)).ifPresent(elements::add);
    }
    return elements;
  }

  Optional<Section> section(String key) {
    return get(key, value -> child(value, "in [" + key + "]", placeOf(key)));
  }

  Section child(Object value, String childTitle, Place at) {
    return new Section(source, Values.as(TomlTable.class, value), childTitle, at);
  }

  /** Reports the keys that nobody asked for, and the required ones that are absent. */
  void finish() {
    finish(_ -> null);
  }

  /** As {@link #finish()}, with a function that may know where a stray key belongs. */
  void finish(Function<String, @Nullable String> advice) {
    Set<String> absent = new HashSet<>(asked);
    absent.removeIf(this::has);
    for (String key : keys()) {
      if (!asked.contains(key)) {
        String hint = advice.apply(key);
        if (hint == null) {
          Suggestions.closest(key, absent).ifPresent(missing::remove);
          hint = Suggestions.hint(key, absent);
        }
        if (hint.isEmpty()) {
          hint = "; the keys here are " + String.join(", ", asked);
        }
        error(key, "unknown key " + Terminal.quote(key) + " " + title + hint);
      }
    }
    missing.forEach(key -> source.problems.error(place, "'" + key + "' is missing " + title));
  }

  private <T> Optional<T> read(String key, Place at, Object value, Function<Object, T> reader) {
    try {
      return Optional.of(reader.apply(value));
    } catch (IllegalArgumentException e) {
      source.problems.error(at, key + ": " + e.getMessage());
      return Optional.empty();
    }
  }

  /**
   * Finds an array element's line. The parser's position is before any line ends and comments that
   * precede it.
   */
  private Place placeOfElement(TomlPosition position) {
    int line = position.line();
    String text = source.lines.get(line - 1);
    int length = text.codePointCount(0, text.length());
    text = text.substring(text.offsetByCodePoints(0, Math.min(position.column() - 1, length)));
    while (line < source.lines.size() && (text.isBlank() || text.strip().startsWith("#"))) {
      text = source.lines.get(line++);
    }
    return Place.line(source.name, line);
  }
}
