package dev.trieway.config;

import dev.trieway.config.input.Input;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/** Reads a config's route files and set files once, and records the result for each. */
public final class ListFiles {
  /** A file's size and time, which show whether it has changed. */
  public record Stamp(long bytes, FileTime modified) {
    /** {@return a regular file's stamp, or null} */
    public static @Nullable Stamp of(Path file) {
      try {
        BasicFileAttributes found = Files.readAttributes(file, BasicFileAttributes.class);
        return found.isRegularFile() ? new Stamp(found.size(), found.lastModifiedTime()) : null;
      } catch (IOException gone) {
        return null;
      }
    }
  }

  /**
   * The result of reading one file.
   *
   * @param stamp from before it was read; null for a pipe, or if a copy was read in its place
   * @param failed whether it had an error
   */
  public record Result(long entries, @Nullable Stamp stamp, boolean failed) {}

  private final Map<Path, Path> copies;
  private final Map<Path, Result> results = new ConcurrentHashMap<>();

  public ListFiles() {
    this(Map.of());
  }

  /** {@code copies} maps a file to a saved copy, which is read in its place. */
  public ListFiles(Map<Path, Path> copies) {
    this.copies = Map.copyOf(copies);
  }

  /**
   * Reads a file.
   *
   * @param key the config's key that names it, at {@code place}
   * @param reader reads the path that it is given, and returns how many entries that had
   */
  public void read(
      Path file, String key, Place place, Problems problems, ToLongFunction<Path> reader) {
    Path source = copies.getOrDefault(file, file);
    Stamp stamp = source.equals(file) && !Input.isStandardInput(file) ? Stamp.of(file) : null;
    long errors = problems.errorCount();
    long entries = 0;
    if (!Input.isStandardInput(source) && Files.notExists(source)) {
      problems.error(place, key + ": no such file: " + Input.nameOf(source));
    } else if (problems.isFull()) {
      return;
    } else {
      entries = reader.applyAsLong(source);
    }
    results.put(file, new Result(entries, stamp, problems.errorCount() > errors));
  }

  /** {@return the files that have been read so far} */
  public Map<Path, Result> results() {
    return Map.copyOf(results);
  }
}
