package dev.trieway.forwarder.observe;

import static dev.trieway.forwarder.Packets.ip;
import static dev.trieway.forwarder.Packets.oneHopLater;
import static dev.trieway.forwarder.Packets.with;
import static dev.trieway.forwarder.TestRouter.sent;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.observe.PacketRecord.Step;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.memory.MemoryPort;
import dev.trieway.forwarder.port.pcap.Captures;
import java.io.File;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class TapTest {
  @AutoClose private final TestRouter router = new TestRouter();
  private final MemoryPort west = router.port("west", LinkType.IP);
  private final MemoryPort east = router.port("east", LinkType.ETHERNET);
  private final byte[] transit = ip("198.18.0.2", "203.0.113.9").udp(1000, 53, 10).build();
  private final byte[] expired = with(transit, 8, 1);
  private final byte[] lost = ip("2001:2::2", "2001:db8::1").tcp(1, 2, new byte[0]).build();

  TapTest() {
    router.addresses("west", "198.18.0.1/24");
    router.route("east", "203.0.113.0/24");
  }

  private List<PacketRecord> record(PacketFilter filter) {
    try (Tap tap = router.dataplane.tap(filter, 100, Tap.UNSAMPLED)) {
      west.inject(transit, expired, lost, new byte[3]);
      return Stream.generate(tap::poll).takeWhile(record -> record != null).toList();
    }
  }

  @Test
  void tellsEachPacketsWayStepByStep() {
    List<PacketRecord> records = record(PacketFilter.ALL);

    assertThat(records.getFirst().steps())
        .containsExactly(
            new Step("receive", "38 bytes on west"),
            new Step("ipv4", "198.18.0.2 > 203.0.113.9 protocol 17 ports 1000 > 53 ttl 64 dscp 0"),
            new Step("lookup", "table 254: path list 2"),
            new Step("next_hop", "via 198.18.0.2 dev east"),
            new Step("send", "52 bytes on east"));
    assertThat(records.getFirst().received().bytes()).isEqualTo(transit);
    assertThat(records.get(1).steps())
        .extracting(Step::stage)
        .containsExactly("receive", "ipv4", "lookup", "drop", "icmp", "send");
    assertThat(records.get(2).steps())
        .contains(new Step("icmp", "no_route, not sent: icmp_no_source"));
    assertThat(records)
        .extracting(PacketRecord::dropReason)
        .containsExactly(null, DropReason.TTL_EXCEEDED, DropReason.NO_ROUTE, DropReason.NOT_IP);
  }

  @Test
  void filtersChooseByHeadersPortAndFate() {
    Prefix far = Prefix.parse("203.0.113.0/24");
    assertThat(record(new PacketFilter("east", null, null, null, null, null, false, null)))
        .hasSize(1);
    assertThat(record(new PacketFilter(null, far, null, null, null, null, false, null))).isEmpty();
    assertThat(record(new PacketFilter(null, null, far, null, null, null, false, null))).hasSize(2);
    assertThat(record(new PacketFilter(null, null, null, far, null, 53, true, null))).hasSize(1);
    assertThat(record(new PacketFilter(null, null, null, null, 6, null, false, null))).hasSize(1);
    assertThat(record(new PacketFilter(null, null, null, null, null, null, true, null))).hasSize(3);
    assertThat(
            record(
                new PacketFilter(null, null, null, null, null, null, false, DropReason.NO_ROUTE)))
        .hasSize(1);
  }

  @Test
  void seesWhatAPortRefusesAndEndsAtItsLimit() {
    east.setCarrier(false);
    Tap tap = router.dataplane.tap(PacketFilter.ALL, 1, Tap.UNSAMPLED);
    west.inject(transit, transit);
    assertThat(tap.isFinished()).isFalse();
    assertThat(tap.poll().dropReason()).isEqualTo(DropReason.PORT_DOWN);
    assertThat(tap.isFinished()).isTrue();
    assertThat(tap.poll()).isNull();
  }

  @Test
  void aReaderThatFallsBehindLosesRecordsAndNoPacket() {
    byte[][] packets = new byte[10_000][];
    Arrays.fill(packets, transit);
    try (Tap tap = router.dataplane.tap(PacketFilter.ALL, Long.MAX_VALUE, Tap.UNSAMPLED)) {
      west.inject(packets);
      long kept = Stream.generate(tap::poll).takeWhile(record -> record != null).count();
      assertThat(tap.missed()).isPositive().isEqualTo(packets.length - kept);
    }
    assertThat(sent(east)).hasSize(packets.length);
  }

  @Test
  void tcpdumpReadsACaptureOfBothLinkTypesAndAnEmptyOne(@TempDir File folder) throws Exception {
    assumeTrue(new File("/usr/bin/tcpdump").canExecute(), "needs tcpdump");
    File file = new File(folder, "capture.pcapng");
    write(file, List.of());
    assertThat(tcpdump(file)).isEmpty();

    write(file, record(PacketFilter.ALL).subList(0, 3));
    assertThat(tcpdump(file))
        .satisfiesExactly(
            line -> assertThat(line).contains("198.18.0.2.1000 > 203.0.113.9.53"),
            line -> assertThat(line).contains("198.18.0.2.1000 > 203.0.113.9.53"),
            line -> assertThat(line).contains("198.18.0.2.1000 > 203.0.113.9.53"),
            line -> assertThat(line).contains("198.18.0.1 > 198.18.0.2: ICMP time exceeded"),
            line -> assertThat(line).contains("2001:2::2.1000 > 2001:db8::1.2000"));
    assertThat(new String(Files.readAllBytes(file.toPath()), UTF_8))
        .contains("dropped: ttl_exceeded", "dropped: no_route");
    assertThat(Captures.read(file.toPath(), LinkType.IP))
        .hasSize(5)
        .startsWith(transit, oneHopLater(transit));
  }

  private static void write(File file, List<PacketRecord> records) throws IOException {
    try (OutputStream out = Files.newOutputStream(file.toPath())) {
      PcapngWriter writer = new PcapngWriter(out, PacketFilter.ALL, PcapngWriter.WHOLE_FRAMES);
      for (PacketRecord record : records) {
        writer.write(record);
      }
    }
  }

  private static List<String> tcpdump(File file) throws Exception {
    Process tcpdump =
        new ProcessBuilder("/usr/bin/tcpdump", "-nr", "-").redirectInput(file).start();
    List<String> lines = tcpdump.inputReader().lines().toList();
    assertThat(tcpdump.waitFor()).isZero();
    return lines;
  }
}
