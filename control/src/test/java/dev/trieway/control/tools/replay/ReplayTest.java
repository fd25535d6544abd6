package dev.trieway.control.tools.replay;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.fasterxml.jackson.databind.JsonNode;
import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.UdpPeer;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

final class ReplayTest {
  private static final Path TCPDUMP = Path.of("/usr/bin/tcpdump");
  private static final int LINKTYPE_RAW = 101;

  /** None of these interfaces and sockets exists. */
  private static final String CONFIG =
      """
      state_dir = 'state'
      routes = ['default via 192.0.2.2', '::/0 via 2001:2:0:1::2', 'blackhole 10.0.0.0/8']
      [[port]]
      name = 'absent0'
      type = 'packet'
      addresses = ['192.0.2.1/24']
      [[port]]
      name = 'mem0'
      type = 'memif'
      socket = 'memif.sock'
      addresses = ['2001:2:0:1::1/64']
      neighbors = { '2001:2:0:1::2' = '02:00:00:00:00:02' }
      """;

  @TempDir Path folder;

  @Test
  void eachPortGetsItsOwnCapture() throws IOException {
    assumeTrue(Files.exists(TCPDUMP), "needs tcpdump");
    assertThat(replay(capture("198.51.100.1", "2001:db8::1", "10.0.0.1"), "--port=mem0").ok())
        .contains("3 packets received: 2 sent on, 0 for the router, 1 dropped")
        .containsPattern("blackhole +1");
    assertThat(tcpdump("absent0")).contains("ttl 63", "> 198.51.100.1.9").doesNotContain("2001:");
    assertThat(tcpdump("mem0")).contains("> 02:00:00:00:00:02", "hlim 63", "> 2001:db8::1.9");
    assertThat(folder.resolve("state")).doesNotExist();
  }

  @Test
  void aSlashInAPortsNameNamesNoFolder() throws IOException {
    Path config = RouterProcess.writeConfig(folder, CONFIG.replace("mem0", "Gi0/1"));
    Path out = folder.resolve("out");
    Trieway.run("replay", config.toString(), capture("2001:db8::1").toString(), "--out=" + out)
        .ok();
    assertThat(out.resolve("Gi0%2F1.pcap")).isNotEmptyFile();
  }

  @Test
  void everySampleCaptureIsAccountedFor() throws IOException {
    Path samples = Path.of(System.getProperty("trieway.data"), "pcap");
    assumeTrue(Files.exists(samples), "needs " + samples);
    try (Stream<Path> files = Files.list(samples)) {
      assertThat(files)
          .isNotEmpty()
          .allSatisfy(file -> {
            JsonNode stats = replay(file, "--json").json();
            assertThat(stats.get("received").asLong())
                .isPositive()
                .isEqualTo(
                    Stream.of("sent", "delivered", "dropped")
                        .mapToLong(name -> stats.get(name).asLong())
                        .sum());
          });
    }
  }

  @Test
  void framesOfAnyLengthAreAccountedFor() throws IOException {
    byte[] packet = UdpPeer.packet("198.51.100.1");
    List<byte[]> frames =
        List.of(packet, Arrays.copyOf(packet, 70_000), new byte[70_000], new byte[0]);
    assertThat(replay(capture(frames)).ok())
        .contains("4 packets received: 2 sent on, 0 for the router, 2 dropped");
  }

  @Test
  void badInputIsRefusedAndNothingIsOverwritten() throws IOException {
    Path capture = capture("198.51.100.1");
    assertThat(replay(capture, "--port=north").failed(2)).contains("absent0, mem0");
    assertThat(replay(folder.resolve("none")).failed(2)).contains("no such file");

    Path earlier =
        Files.copy(capture, Files.createDirectories(folder.resolve("out")).resolve("mem0.pcap"));
    assertThat(replay(earlier).failed(2)).contains("would be overwritten");
    assertThat(replay(folder.resolve("trieway.toml")).failed(2)).contains("trieway.toml");

    byte[] whole = Files.readAllBytes(capture);
    Files.write(capture, Arrays.copyOf(whole, whole.length - 5));
    assertThat(replay(capture).failed(2)).contains("in.pcap");
  }

  private Trieway.Result replay(Path capture, String... options) {
    Stream<String> words =
        Stream.of(
            "replay",
            RouterProcess.writeConfig(folder, CONFIG).toString(),
            capture.toString(),
            "--out=" + folder.resolve("out"));
    return Trieway.run(Stream.concat(words, Stream.of(options)).toArray(String[]::new));
  }

  private Path capture(String... destinations) throws IOException {
    return capture(Stream.of(destinations).map(UdpPeer::packet).toList());
  }

  private Path capture(List<byte[]> packets) throws IOException {
    ByteBuffer file = ByteBuffer.allocate(1 << 18).putInt(0xa1b2c3d4).putInt(0x0002_0004);
    file.putLong(0).putInt(65_535).putInt(LINKTYPE_RAW);
    for (byte[] packet : packets) {
      file.putLong(0).putInt(packet.length).putInt(packet.length).put(packet);
    }
    return Files.write(folder.resolve("in.pcap"), Arrays.copyOf(file.array(), file.position()));
  }

  private String tcpdump(String port) {
    Path file = folder.resolve("out").resolve(port + ".pcap");
    return Trieway.exec("", List.of("sh", "-c", TCPDUMP + " -envr - < " + file)).ok();
  }
}
