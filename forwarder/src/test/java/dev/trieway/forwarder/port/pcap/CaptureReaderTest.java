package dev.trieway.forwarder.port.pcap;

import static dev.trieway.forwarder.Packets.bytes;
import static dev.trieway.forwarder.Packets.concat;
import static dev.trieway.forwarder.Packets.ip;
import static dev.trieway.forwarder.Packets.pattern;
import static dev.trieway.forwarder.TestRouter.SETTINGS;
import static dev.trieway.forwarder.TestRouter.inbound;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.observe.PacketFilter;
import dev.trieway.forwarder.observe.Tap;
import dev.trieway.forwarder.port.LinkType;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CaptureReaderTest {
  private static final Path SAMPLES = Path.of(System.getProperty("trieway.data", "."), "pcap");

  @TempDir Path folder;
  private final byte[] frame = inbound(ip("198.18.0.2", "203.0.113.9").build());

  /** The counts of frames are tcpdump's. */
  @ParameterizedTest
  @CsvSource({
    "802.1ad_QinQ.pcap, 2, 0",
    "ArpRequestWithVlan.pcap, 1, 0",
    "ICMPv6_echos.cap, 10, 10",
    "IcmpV6_NeighAdvSoli.pcap, 2, 2",
    "LINKTYPE_RAW_ipv6.pcap, 1, 1",
    "ipv4-options.pcap, 7, 7",
    "ipv6-routing-header.pcap, 4, 4",
    "ipv6_options.pcap, 6, 6",
    "nanosecs_big_endian.pcap, 10, 10",
    "sll2.pcap, 3, 3",
    "tcp-handshake-nano.pcap, 3, 3"
  })
  void playsEveryRealCaptureIntoBothLinkTypes(String name, int frames, int ipPackets)
      throws IOException {
    assumeTrue(Files.isDirectory(SAMPLES), "needs " + SAMPLES);
    for (LinkType linkType : LinkType.values()) {
      try (TestRouter router = new TestRouter();
          Tap tap = router.dataplane.tap(PacketFilter.ALL, 100, Tap.UNSAMPLED)) {
        PcapPort port = new PcapPort(linkType, SAMPLES.resolve(name), null);
        router.dataplane.addPort("in", SETTINGS, port);
        assertThat(port.play().join()).isEqualTo(frames);
        assertThat(Stream.generate(tap::poll).limit(frames).filter(record -> record.ip() != null))
            .as("valid IP packets on %s", linkType)
            .hasSize(ipPackets);
      }
    }
  }

  private Path file(byte[] bytes) throws IOException {
    return Files.write(Files.createTempFile(folder, "capture", ""), bytes);
  }

  @Test
  void namesThePlaceAndCauseOfDamage() throws IOException {
    byte[] good = Captures.pcap(List.of(frame));
    expectRefusal(new byte[0], "at byte 0: too short");
    expectRefusal(pattern(100), "at byte 0: not a pcap or pcapng file");
    expectRefusal(concat(bytes(0x1F, 0x8B), good), "gunzip");
    expectRefusal(ByteBuffer.wrap(good.clone()).putInt(20, 105).array(), "link type 105");
    expectRefusal(
        ByteBuffer.wrap(good.clone()).putInt(32, -1).array(), "length, 4294967295, is impossible");
    expectRefusal(Arrays.copyOf(good, 50), "at byte 40: the file ends in the middle");
  }

  private void expectRefusal(byte[] bytes, String message) throws IOException {
    Path file = file(bytes);
    assertThatThrownBy(() -> Captures.read(file, LinkType.IP))
        .isInstanceOf(CaptureFormatException.class)
        .hasMessageContainingAll(file.toString(), message);
  }

  @Test
  void playsTheFramesBeforeDamageAndNeverOverwritesItsInput() throws IOException {
    byte[] whole = Captures.pcap(List.of(frame, frame));
    Path file = file(Arrays.copyOf(whole, whole.length - 1));
    try (TestRouter router = new TestRouter()) {
      assertThatIOException()
          .isThrownBy(
              () -> router.dataplane.addPort("in", SETTINGS, new PcapPort(LinkType.IP, file, file)))
          .withMessageContaining("overwrite");
      PcapPort port = new PcapPort(LinkType.IP, file, null);
      router.dataplane.addPort("in", SETTINGS, port);
      assertThatThrownBy(port.play()::join).hasCauseInstanceOf(CaptureFormatException.class);
      assertThat(router.dataplane.counters().received()).isEqualTo(1);
    }
  }

  @Test
  void mutatedFilesAreReadOrRefused() throws IOException {
    long seed = 11;
    System.out.println("capture seed " + seed);
    SplittableRandom random = new SplittableRandom(seed);
    ByteBuffer pcapng = ByteBuffer.allocate(28 + 20 + 32 + 16 + 2 * frame.length);
    pcapng.putInt(0x0A0D0D0A).putInt(28).putInt(0x1A2B3C4D).putInt(1 << 16).putLong(-1).putInt(28);
    pcapng.putInt(1).putInt(20).putInt(1 << 16).putInt(0).putInt(20);
    pcapng
        .putInt(6)
        .putInt(32 + frame.length)
        .putInt(0)
        .putLong(0)
        .putInt(frame.length)
        .putInt(frame.length)
        .put(frame)
        .putInt(32 + frame.length);
    pcapng
        .putInt(3)
        .putInt(16 + frame.length)
        .putInt(frame.length)
        .put(frame)
        .putInt(16 + frame.length);
    assertThat(Captures.read(file(pcapng.array()), LinkType.ETHERNET))
        .containsExactly(frame, frame);

    int refused = 0;
    for (int round = 0; round < 600; round++) {
      byte[] bytes = round % 3 == 0 ? Captures.pcap(List.of(frame, frame)) : pcapng.array().clone();
      bytes[random.nextInt(bytes.length)] = (byte) random.nextInt();
      bytes[random.nextInt(bytes.length)] = 0;
      try {
        Captures.read(file(bytes), LinkType.IP);
      } catch (CaptureFormatException e) {
        refused++;
      }
    }
    assertThat(refused).isBetween(50, 550);
  }
}
