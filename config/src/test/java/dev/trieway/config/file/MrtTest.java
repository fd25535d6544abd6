package dev.trieway.config.file;

import static dev.trieway.config.file.MrtSamples.PEERS;
import static dev.trieway.config.file.MrtSamples.bytes;
import static dev.trieway.config.file.MrtSamples.entry;
import static dev.trieway.config.file.MrtSamples.path;
import static dev.trieway.config.file.MrtSamples.record;
import static dev.trieway.config.file.MrtSamples.rib;
import static dev.trieway.config.file.MrtSamples.sessionEnds;
import static dev.trieway.config.file.MrtSamples.update;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.file.sink.ReadOptions;
import dev.trieway.config.problem.Problems;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class MrtTest {
  private static final String TWO_PATHS = rib("08 0a", entry(1, 3), entry(2, 2));

  @Test
  void theShortestPathWinsAndThenTheLowestPeer() {
    assertThat(
            Loaded.bytes(bytes(PEERS, TWO_PATHS, rib("08 0b", entry(2, 1), entry(1, 1)))).clean())
        .containsExactly("10.0.0.0/8 via 198.51.100.2", "11.0.0.0/8 via 198.51.100.1");
  }

  @Test
  void aHigherLocalPreferenceBeatsAShorterPath() {
    byte[] file =
        bytes(
            update(4, 1, "", path(1, 1), "08 0a"),
            update(4, 2, "", path(2, 5) + "400504 000000c8", "08 0a"));
    assertThat(Loaded.bytes(file).clean()).containsExactly("10.0.0.0/8 via 198.51.100.2");
  }

  @Test
  void onePeerCanBePicked() {
    for (String peer : List.of("192.0.2.1", "64501", "AS64501")) {
      assertThat(ofPeer(peer).clean()).containsExactly("10.0.0.0/8 via 198.51.100.1");
    }
    assertThat(ofPeer("192.0.2.9").error()).endsWith("192.0.2.1 (AS64501), 192.0.2.2 (AS64502)");
  }

  @Test
  void oneOddRecordDoesNotEndTheLoad() {
    String[] records = {
      PEERS,
      rib("08 0a", entry(1, 0)),
      record(13, 99, "0102"),
      rib("d0" + "20".repeat(26), entry(1, 1)),
      update(4, 1, "", path(1, 1), "08 0c d0" + "20".repeat(26)),
      update(4, 1, "", path(1, 1), "00000001 18 0d0000"),
      rib("08 0e", entry(3, 1)),
      update(9, 1, "", path(1, 1), "00000001 08 0b"),
    };
    Loaded loaded = Loaded.bytes(bytes(records));
    assertThat(loaded.printed())
        .containsExactly("10.0.0.0/8 via 198.51.100.1", "11.0.0.0/8 via 198.51.100.1");
    assertThat(loaded.problems().hasErrors()).isFalse();
    List<String> causes = List.of("subtype 99", "length 208", "length 208", "ADD-PATH", "peer 2");
    assertThat(loaded.problems().lines()).hasSameSizeAs(causes);
    for (int i = 0; i < causes.size(); i++) {
      int offset = bytes(Arrays.copyOf(records, i + 2)).length;
      assertThat(loaded.problems().lines().get(i))
          .startsWith("f: offset " + offset + ": warning: ")
          .contains(causes.get(i));
    }
  }

  @Test
  void aTruncatedFileFailsAndGivesNoRoute() {
    byte[] whole = bytes(PEERS, TWO_PATHS, TWO_PATHS);
    int lastRecord = bytes(PEERS, TWO_PATHS).length;
    for (int length = lastRecord + 1; length < whole.length; length++) {
      Loaded loaded = Loaded.bytes(Arrays.copyOf(whole, length));
      assertThat(loaded.error()).startsWith("f: offset " + lastRecord + ": the file is truncated");
      assertThat(loaded.routes()).isEmpty();
    }
  }

  @Test
  void updatesBecomeChangesOfTheBestPath(@TempDir Path folder) throws IOException {
    byte[] updates =
        bytes(
            update(9, 1, "", path(1, 3), "00000001 08 0a"),
            update(9, 1, "", path(7, 4), "00000002 08 0a"),
            update(4, 2, "", path(2, 2), "08 0a"),
            update(4, 2, "08 0a", "", ""),
            update(9, 1, "00000001 08 0a", "", ""),
            sessionEnds(1));
    Problems problems = new Problems();
    List<String> changes = new ArrayList<>();
    RouteFiles.readChanges(
        Files.write(folder.resolve("updates"), updates),
        ReadOptions.DEFAULTS,
        problems,
        change -> changes.add(change.verb() + " " + change.route()));
    assertThat(problems.lines()).isEmpty();
    assertThat(changes)
        .containsExactly(
            "REPLACE 10.0.0.0/8 via 198.51.100.1",
            "REPLACE 10.0.0.0/8 via 198.51.100.2",
            "REPLACE 10.0.0.0/8 via 198.51.100.1",
            "REPLACE 10.0.0.0/8 via 198.51.100.7",
            "DELETE 10.0.0.0/8");
  }

  private static Loaded ofPeer(String peer) {
    return Loaded.stream(
        new ByteArrayInputStream(bytes(PEERS, TWO_PATHS)), ReadOptions.DEFAULTS.withPeer(peer));
  }
}
