package dev.trieway.bench.report;

import dev.trieway.control.base.Json;
import java.io.IOException;
import java.nio.charset.CharacterCodingException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;

/**
 * One run of one benchmark command. Its JSON form is this record's fields.
 *
 * @param setting the machine and the inputs, as labelled lines
 */
public record Report(
    int version, String command, Map<String, String> setting, List<Result> results) {
  public static final int VERSION = 1;

  /**
   * Reads a report's JSON.
   *
   * @throws IllegalArgumentException if the file holds anything else
   */
  public static Report read(Path file) throws IOException {
    String complaint = file + ": not a benchmark report of version " + VERSION;
    Report report;
    try {
      report = Json.read(Files.readString(file), Report.class);
    } catch (IllegalArgumentException | CharacterCodingException e) {
      throw new IllegalArgumentException(complaint, e);
    }
    if (report.version != VERSION || report.results == null) {
      throw new IllegalArgumentException(complaint);
    }
    return report;
  }

  public boolean hasFaults() {
    return results.stream().anyMatch(result -> !result.faults().isEmpty());
  }
}
