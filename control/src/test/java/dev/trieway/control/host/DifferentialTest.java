package dev.trieway.control.host;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.assertj.core.api.SoftAssertions;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The same frames go through Linux as the router and through Trieway, and the same come out. */
@Tag("slow")
final class DifferentialTest {
  private static final String MARK = "7472696577617921";

  /** The deliberate differences of docs/forwarding.md, each with what Trieway does. */
  private static final Map<String, String> DIFFERENCES =
      Map.of("IPv4, from the router's own address", "1 forwarded, 0 answered");

  private static Bed bed;
  private static Wire west;
  private static Wire east;
  private static final List<String> ROUTES = new ArrayList<>();
  private static Map<String, Outcome> linux;

  /** The frames that left by each side, in hexadecimal. */
  private record Outcome(List<String> forwarded, List<String> answered) {
    String kind() {
      return forwarded.size() + " forwarded, " + answered.size() + " answered";
    }
  }

  @BeforeAll
  static void recordLinux() throws IOException {
    bed = Bed.create("nft");
    Namespace router = bed.router();
    router.ip("link set west address " + Frame.ROUTER_MAC, "link set east mtu 1400");
    bed.west().host().ip("link set eth0 address " + Frame.WEST_MAC);
    for (Family family : Family.values()) {
      for (var site : List.of(bed.west(), bed.east())) {
        router.ip(
            "neighbor replace %s dev %s lladdr %s"
                .formatted(site.address(family), site.name(), site.host().mac("eth0")));
      }
      ROUTES.add(Bed.farPrefix(family, 0) + " via " + bed.east().address(family));
      ROUTES.add("blackhole " + Bed.farPrefix(family, 1));
      ROUTES.add("unreachable " + Bed.farPrefix(family, 2));
      ROUTES.add("prohibit " + Bed.farPrefix(family, 3));
    }
    router.ip(ROUTES.stream().map(route -> "route add " + route).toArray(String[]::new));
    router.sysctl("net.ipv4.icmp_ratemask", "0");
    router.sysctl("net.ipv6.icmp.ratemask", "\n");
    router.sysctl("net.ipv4.conf.all.accept_source_route", "0");
    west = new Wire(bed.west().host());
    east = new Wire(bed.east().host());
    bed.setLinuxForwarding(true);
    linux = play();
  }

  @AfterAll
  static void remove() {
    try (Bed _ = bed;
        Wire _ = west;
        Wire _ = east) {
      ROUTES.clear();
    }
  }

  /** Linux keeps its routes meanwhile, so this also shows that it stays silent. */
  @ParameterizedTest
  @ValueSource(strings = {"packet", "sockets", "kernel"})
  void theSameFramesComeOut(String type, @TempDir Path folder) throws IOException {
    bed.setLinuxForwarding(false);
    bed.takeXdpFrames(false);
    assertThat(linux.values().stream().map(Outcome::kind))
        .contains("1 forwarded, 0 answered", "2 forwarded, 0 answered", "0 forwarded, 1 answered");
    // As for Linux above: the cases come faster than the usual limit would let them be answered.
    String settings = Bed.routes(ROUTES) + "[forwarding]\nicmp_rate = 100000\n";
    try (RouterProcess router = bed.start(folder, type, settings)) {
      SoftAssertions softly = new SoftAssertions();
      play()
          .forEach((name, ours) -> {
            if (DIFFERENCES.containsKey(name)) {
              softly.assertThat(ours).as(name).isNotEqualTo(linux.get(name));
              softly.assertThat(ours.kind()).as(name).isEqualTo(DIFFERENCES.get(name));
            } else {
              softly.assertThat(ours).as(name).isEqualTo(linux.get(name));
            }
          });
      softly.assertAll();
      assertThat(Bed.taken(router, "kernel") > 20).isEqualTo(type.equals("kernel"));
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void besideLinuxNothingDiffers(boolean cards, @TempDir Path folder) throws IOException {
    bed.takeXdpFrames(cards);
    try (RouterProcess router = bed.startBesideLinux(folder, "")) {
      assertThat(play()).containsExactlyEntriesOf(linux);
      assertThat(Bed.taken(router, "kernel") > 20).isEqualTo(cards);
    }
  }

  /** A marked frame that is forwarded and one that is answered follow each case, and end it. */
  private static Map<String, Outcome> play() throws IOException {
    Frame onward = new Frame(Family.IPV6);
    // The option keeps it off the kernel path, where it would overtake the case.
    onward.protocol = 0;
    onward.head = "fd00010400000000" + MARK;
    Frame back = new Frame(Family.IPV6);
    back.head = MARK;
    back.ttl = 1;
    Map<String, Outcome> outcomes = new LinkedHashMap<>();
    for (Map.Entry<String, byte[]> each : FrameCases.all().entrySet()) {
      west.send(each.getValue());
      west.send(onward.bytes());
      west.send(back.bytes());
      outcomes.put(each.getKey(), new Outcome(untilMark(east, false), untilMark(west, true)));
    }
    return outcomes;
  }

  private static List<String> untilMark(Wire wire, boolean answers) throws IOException {
    List<String> frames = new ArrayList<>();
    while (true) {
      byte[] frame = wire.receive();
      // A card would pad the short frames that Linux sends.
      frame = Arrays.copyOf(frame, Math.max(frame.length, Ethernet.MIN_FRAME));
      String text = HexFormat.of().formatHex(answers ? withoutOwnChoices(frame) : frame);
      if (text.contains(MARK)) {
        return frames;
      }
      frames.add(text);
    }
  }

  /** The sender of an ICMP error picks its IPv4 identification and its IPv6 flow label freely. */
  private static byte[] withoutOwnChoices(byte[] frame) {
    ByteBuffer ip = ByteBuffer.wrap(frame).slice(Frame.IP, frame.length - Frame.IP);
    if (ip.get(0) >> 4 == 4) {
      assertThat(Frame.checksum(ip.slice(0, (ip.get(0) & 15) * 4))).isZero();
      ip.putShort(4, (short) 0).putShort(10, (short) 0);
    } else {
      ip.putInt(0, ip.getInt(0) & 0xfff00000);
    }
    return frame;
  }
}
