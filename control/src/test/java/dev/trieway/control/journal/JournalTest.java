package dev.trieway.control.journal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.trieway.config.route.NextHop;
import dev.trieway.control.Trieway;
import dev.trieway.control.base.Failure;
import dev.trieway.control.routing.Rig;
import dev.trieway.fib.Address;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import java.util.zip.CRC32C;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class JournalTest {
  private static final String[] CONFIG = {"192.0.2.0/24 dev p0", "198.51.100.0/24 dev p0"};
  private static final List<String> STATE =
      List.of(
          "admin 10.0.0.0/8 tos 0xb8 distance 7 metric 5 nexthop via 198.18.0.2 weight 1"
              + " nexthop via inet6 fe80::1 dev p1 weight 3 backup dev p2",
          "admin 192.0.2.0/24 dev p1",
          "admin blackhole 2001:db8::/32 table 1000",
          "down via 198.18.0.2");

  @TempDir Path folder;

  /** Writes every kind of record. The version 1 fixture holds the same ones. */
  private void writeState() {
    try (Station station = new Station(folder, CONFIG)) {
      station.change("add " + STATE.get(0).substring("admin ".length()), "add 11.0.0.0/8 dev p3");
      station.change("replace 192.0.2.0/24 dev p1", "delete 198.51.100.0/24", "delete 11.0.0.0/8");
      station.change("add blackhole 2001:db8::/32 table 1000");
      station.statics.setNextHopUp(NextHop.ofDev("p3"), false);
      station.statics.setNextHopUp(NextHop.via(Address.parse("198.18.0.2")), false);
      station.statics.setNextHopUp(NextHop.ofDev("p3"), true);
      assertThat(station.state()).isEqualTo(STATE);
    }
  }

  @Test
  void everyKindOfChangeSurvivesARestart() {
    writeState();
    assertThat(restart()).isEqualTo(STATE);
  }

  @Test
  void aVersion1FolderStillLoads() throws IOException {
    try (InputStream fixture = JournalTest.class.getResourceAsStream("version-1/journal")) {
      Files.copy(fixture, journal());
    }
    assertThat(restart()).isEqualTo(STATE);
  }

  @Test
  void aRefusedBatchLeavesNoTrace() {
    writeState();
    try (Station station = new Station(folder, CONFIG)) {
      assertThatThrownBy(() -> station.change("add 12.0.0.0/8 dev p0", "add 192.0.2.0/24 dev p2"))
          .hasMessageContaining("exists");
      station.change("add 13.0.0.0/8 dev p0");
      station.change("delete 13.0.0.0/8");
    }
    assertThat(restart()).isEqualTo(STATE);
  }

  @Test
  void aTailThatWasNeverCommittedIsDroppedWholeOrTorn() throws IOException {
    writeState();
    byte[] acknowledged = Files.readAllBytes(journal());
    try (Station station = new Station(folder, CONFIG)) {
      station.change("add 12.0.0.0/8 dev p0");
    }
    byte[] longer = Files.readAllBytes(journal());
    System.arraycopy(acknowledged, 0, longer, 0, JournalFile.HEADER_BYTES);
    for (int length : new int[] {acknowledged.length + 1, longer.length - 3, longer.length}) {
      Files.write(journal(), Arrays.copyOf(longer, length));
      assertThat(restart()).isEqualTo(STATE);
      assertThat(journal()).hasBinaryContent(acknowledged);
    }
  }

  @Test
  void everyFlippedByteAndEveryCutIsRefusedAndLeftAsItIs() throws IOException {
    writeState();
    byte[] sound = Files.readAllBytes(journal());
    for (int at = 0; at < sound.length; at++) {
      byte[] flipped = sound.clone();
      flipped[at] ^= (byte) (1 << at % 8);
      for (byte[] damaged : List.of(flipped, Arrays.copyOf(sound, at))) {
        Files.write(journal(), damaged);
        assertThatThrownBy(() -> Journal.open(folder).close(), "byte %d", at)
            .isInstanceOf(Failure.class)
            .hasMessageContaining("trieway state repair " + folder);
        assertThat(journal()).hasBinaryContent(damaged);
      }
    }
  }

  @Test
  void aRepairLosesOnlyTheDamagedRecord() throws IOException {
    writeState();
    assertThat(repair()).contains("sound");
    byte[] damaged = flip(JournalFile.HEADER_BYTES + 1);
    assertThat(repair()).contains("at offset 24", "kept 9 records");
    assertThat(folder.resolve("journal.damaged.1")).hasBinaryContent(damaged);
    assertThat(restart()).isEqualTo(STATE.subList(1, STATE.size()));
    flip(17);
    assertThat(repair()).contains("header was damaged", "journal.damaged.2");
    assertThat(restart()).isEqualTo(STATE.subList(1, STATE.size()));
  }

  @Test
  void aNewerVersionIsNeitherReadNorRepaired() throws IOException {
    writeState();
    ByteBuffer bytes =
        ByteBuffer.wrap(Files.readAllBytes(journal())).order(ByteOrder.LITTLE_ENDIAN);
    CRC32C crc = new CRC32C();
    crc.update(bytes.putInt(8, 2).array(), 0, 12);
    Files.write(journal(), bytes.putInt(12, (int) crc.getValue()).array());
    assertThatThrownBy(this::restart).hasMessageContaining("has version 2");
    assertThat(Trieway.run("state", "repair", folder.toString()).failed(1))
        .contains("has version 2");
  }

  @Test
  void snapshotsKeepTheJournalSmall() throws IOException {
    writeState();
    String[] flaps =
        IntStream.range(0, 2000)
            .mapToObj(i -> (i % 2 == 0 ? "add " : "delete ") + Rig.slash24(i / 2) + " dev p0")
            .toArray(String[]::new);
    try (Station station = new Station(folder, CONFIG)) {
      for (int round = 0; round < 40; round++) {
        station.change(flaps);
      }
    }
    assertThat(Files.size(journal())).isLessThan(1 << 20);
    assertThat(restart()).isEqualTo(STATE);
  }

  @Test
  void aDeletedRouteOfTheConfigReturnsOnlyWhenTheConfigBringsItAnew() {
    try (Station station = new Station(folder, CONFIG)) {
      station.change("delete " + CONFIG[0]);
      station.reload(CONFIG[0], "192.0.2.0/24 dev p1 metric 9");
      assertThat(station.state()).containsExactly("config 192.0.2.0/24 dev p1 metric 9");
      station.reload();
      station.reload(CONFIG);
      assertThat(station.state()).hasSize(2);
    }
    assertThat(restart()).hasSize(2);
  }

  private Path journal() {
    return folder.resolve("journal");
  }

  private byte[] flip(int at) throws IOException {
    byte[] bytes = Files.readAllBytes(journal());
    bytes[at] ^= 0x10;
    Files.write(journal(), bytes);
    return bytes;
  }

  private String repair() {
    return Trieway.run("state", "repair", folder.toString()).ok();
  }

  private List<String> restart() {
    try (Station station = new Station(folder, CONFIG)) {
      return station.state();
    }
  }
}
