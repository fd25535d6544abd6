package dev.trieway.control.router;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.trieway.config.ListFiles;
import dev.trieway.config.input.Input;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import dev.trieway.control.base.Log;
import java.io.File;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a failed export from emptying a table or a set. It knows how many entries each route file
 * and set file had when it was last accepted. With a {@code state_dir} it also keeps a copy of each
 * for the next start, as {@code files/ID.ENTRIES}, where the id stands for the file's path.
 */
public final class FileGuard {
  /** A file with no more entries than this may lose all but one. */
  private static final int SMALL_FILE = 100;

  private final @Nullable Path folder;
  private Map<Path, Long> accepted = Map.of();

  public FileGuard(@Nullable Path stateDir) {
    folder = stateDir == null ? null : stateDir.resolve("files");
  }

  /** Adds an error for each file that has lost too many entries since it was last accepted. */
  synchronized void check(ListFiles files, Problems problems) {
    for (Map.Entry<Path, ListFiles.Result> file : files.results().entrySet()) {
      long before = accepted.getOrDefault(file.getKey(), 0L);
      ListFiles.Result now = file.getValue();
      if (!now.failed() && hasShrunk(before, now.entries())) {
        problems.error(
            Place.wholeFile(Input.nameOf(file.getKey())),
            "it had %,d %s and has %,d now, as after a failed export; if that is meant, run `trieway reload --force`"
                .formatted(before, before == 1 ? "entry" : "entries", now.entries()));
      }
    }
  }

  /**
   * {@return the copies that a start must read in the place of files that are broken or have
   * shrunk}
   */
  public Map<Path, Path> copiesFor(ListFiles files) {
    Map<Path, Path> copies = new HashMap<>();
    files
        .results()
        .forEach((file, now) -> {
          for (Path copy : copies()) {
            if (isCopyOf(copy, file)
                && (now.failed() || hasShrunk(entriesOf(copy), now.entries()))) {
              copies.put(file, copy);
            }
          }
        });
    return copies;
  }

  /** Records these files as accepted, and keeps copies of them. */
  synchronized void accept(ListFiles files) {
    Map<Path, ListFiles.Result> results = files.results();
    accepted =
        results.entrySet().stream()
            .collect(Collectors.toMap(Map.Entry::getKey, each -> each.getValue().entries()));
    try {
      for (Map.Entry<Path, ListFiles.Result> each : results.entrySet()) {
        keepCopy(each.getKey(), each.getValue());
      }
      for (Path copy : copies()) {
        if (results.keySet().stream().noneMatch(file -> isCopyOf(copy, file))) {
          Files.delete(copy);
        }
      }
    } catch (IOException e) {
      Log.error("cannot keep a copy of the config's files for the next start", e);
    }
  }

  private static boolean hasShrunk(long before, long now) {
    return before > SMALL_FILE ? now <= before / 2 : before > 0 && now == 0;
  }

  /** A file that has changed since it was read is not copied, and the older copy stays. */
  private void keepCopy(Path file, ListFiles.Result result) throws IOException {
    ListFiles.Stamp stamp = result.stamp();
    if (folder == null || stamp == null) {
      return;
    }
    Path copy = folder.resolve(idOf(file) + "." + result.entries());
    if (stamp.equals(ListFiles.Stamp.of(copy))) {
      return;
    }
    Path fresh = Files.createDirectories(folder).resolve("new");
    try {
      Files.copy(file, fresh, StandardCopyOption.REPLACE_EXISTING);
      if (stamp.equals(ListFiles.Stamp.of(file))) {
        Files.setLastModifiedTime(fresh, stamp.modified());
        try (FileChannel written = FileChannel.open(fresh)) {
          written.force(true);
        }
        List<Path> older =
            copies().stream().filter(old -> isCopyOf(old, file) && !old.equals(copy)).toList();
        Files.move(fresh, copy, StandardCopyOption.ATOMIC_MOVE);
        for (Path old : older) {
          Files.delete(old);
        }
      }
    } finally {
      Files.deleteIfExists(fresh);
    }
  }

  private List<Path> copies() {
    return Stream.ofNullable(folder == null ? null : folder.toFile().listFiles())
        .flatMap(Stream::of)
        .map(File::toPath)
        .toList();
  }

  private static boolean isCopyOf(Path copy, Path file) {
    return copy.toFile().getName().matches(idOf(file) + "\\.\\d{1,18}");
  }

  private static long entriesOf(Path copy) {
    String name = copy.toFile().getName();
    return Long.parseLong(name.substring(name.indexOf('.') + 1));
  }

  private static UUID idOf(Path file) {
    return UUID.nameUUIDFromBytes(file.normalize().toString().getBytes(UTF_8));
  }
}
