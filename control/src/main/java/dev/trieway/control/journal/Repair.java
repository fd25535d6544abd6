package dev.trieway.control.journal;

import dev.trieway.control.base.Failure;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Rewrites a damaged journal with every record that still passes its check. */
public final class Repair {
  private final List<Gap> gaps = new ArrayList<>();
  private long kept;

  /** Bytes that held no valid record. The route before them helps the operator place them. */
  public record Gap(int offset, int bytes, @Nullable String after) {}

  /**
   * What was done.
   *
   * @param backup where the damaged file is kept; null if the journal was intact
   */
  public record Result(
      long records, boolean headerDamaged, List<Gap> lost, @Nullable String backup) {}

  private Repair() {}

  public static Result run(Path path) throws IOException {
    if (Files.notExists(path.resolve("journal"))) {
      throw Failure.badInput(path + " holds no journal; name the router's state_dir");
    }
    try (StateFolder folder = StateFolder.lock(path)) {
      if (Files.size(folder.journal()) < JournalFile.HEADER_BYTES) {
        String backup = keepCopy(folder);
        folder.rewrite(_ -> {});
        return new Result(0, true, List.of(), backup);
      }
      try (JournalFile file = JournalFile.open(folder.journal())) {
        return repair(folder, file);
      }
    }
  }

  private static Result repair(StateFolder folder, JournalFile file) throws IOException {
    if (file.version() >= 0) {
      Journal.requireKnownVersion(folder.journal(), file.version());
    }
    boolean headerDamaged = file.version() < 0 || file.committedEnd() < 0;
    Repair survey = new Repair();
    survey.copy(file, null);
    String backup = null;
    if (headerDamaged || !survey.gaps.isEmpty()) {
      backup = keepCopy(folder);
      folder.rewrite(fresh -> new Repair().copy(file, fresh));
    }
    return new Result(survey.kept, headerDamaged, survey.gaps, backup);
  }

  /** After a bad record, the next valid one is sought at every byte. */
  private void copy(JournalFile from, @Nullable JournalFile to) throws IOException {
    boolean endKnown = from.committedEnd() >= 0;
    int end = endKnown ? from.committedEnd() : from.capacity();
    int soundUpTo = JournalFile.HEADER_BYTES;
    String last = null;
    for (int offset = soundUpTo; offset < Math.min(end, from.capacity()); ) {
      JournalFile.Found found = from.recordAt(offset, end);
      if (found == null) {
        offset++;
        continue;
      }
      if (offset > soundUpTo) {
        gaps.add(new Gap(soundUpTo, offset - soundUpTo, last));
      }
      if (to != null) {
        to.append(found.effect());
      }
      kept++;
      last = found.effect().text();
      offset = found.next();
      soundUpTo = offset;
    }
    if (endKnown && soundUpTo < end) {
      gaps.add(new Gap(soundUpTo, end - soundUpTo, last));
    }
  }

  private static String keepCopy(StateFolder folder) throws IOException {
    for (int number = 1; ; number++) {
      Path copy = folder.path.resolve("journal.damaged." + number);
      if (Files.notExists(copy)) {
        return Files.createLink(copy, folder.journal()).toString();
      }
    }
  }
}
