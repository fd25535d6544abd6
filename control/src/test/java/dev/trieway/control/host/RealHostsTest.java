package dev.trieway.control.host;

import static dev.trieway.control.host.Bed.far;
import static dev.trieway.control.host.Bed.farPrefix;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.tools.lab.LabTransfer;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.LabProcess;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.AfterParameterizedClassInvocation;
import org.junit.jupiter.params.BeforeParameterizedClassInvocation;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Unmodified Linux hosts, with their default offloads, use the router with ordinary tools. */
@ParameterizedClass
@ValueSource(strings = {"packet", "xdp", "sockets", "kernel", "beside", "beside, with cards"})
@Tag("slow")
final class RealHostsTest {
  private static final int SOUTH_MTU = 1400;

  private static Bed bed;
  private static RouterProcess router;
  private static Namespace west;

  @Parameter String type;

  @BeforeParameterizedClassInvocation
  static void start(String type, @TempDir Path folder) throws IOException {
    bed = Bed.create("ping", "traceroute", "tracepath", "iperf3", "nstat");
    west = bed.west().host();
    bed.router().ip("link set south mtu " + SOUTH_MTU);
    bed.south().host().ip("link set eth0 mtu " + SOUTH_MTU);
    List<String> routes = new ArrayList<>();
    for (Family family : Family.values()) {
      bed.router().ip("address add " + far(family, 5) + " dev lo");
      routes.add(Bed.farCover(family) + " via " + bed.east().address(family));
      routes.add("blackhole " + farPrefix(family, 1));
      routes.add("unreachable " + farPrefix(family, 2));
      routes.add("prohibit " + farPrefix(family, 3));
      routes.add(farPrefix(family, 4) + " via " + bed.south().address(family));
    }
    if (type.startsWith("beside")) {
      bed.router().ip(routes.stream().map(route -> "route add " + route).toArray(String[]::new));
      bed.router().sysctl("net.ipv4.icmp_ratemask", "0");
      bed.router().sysctl("net.ipv6.icmp.ratemask", "\n");
      if (hasCards(type)) {
        bed.actAsCards();
      }
      router = bed.startBesideLinux(folder, "");
    } else {
      router = bed.start(folder, type, Bed.routes(routes));
    }
  }

  @AfterParameterizedClassInvocation
  static void stop() {
    try (Bed _ = bed) {
      if (router != null) {
        assertThat(router.stop()).isZero();
      }
    }
  }

  @ParameterizedTest
  @EnumSource
  void pingIsAnsweredOnceAndLinuxSendsNoError(Family family) throws IOException {
    List<Long> before = kernelTransitCounters();
    for (String address : List.of(bed.east().address(family), far(family, 0))) {
      // Without a deadline, ping waits only two round trips for its last reply.
      assertThat(ping("-c3", "-w30", address))
          .contains("icmp_seq=1 ttl=63", "icmp_seq=2 ttl=63", "icmp_seq=3 ttl=63")
          .doesNotContain("DUP", "error");
    }
    if (!type.startsWith("beside")) {
      assertThat(kernelTransitCounters()).isEqualTo(before);
    }
  }

  @ParameterizedTest
  @EnumSource
  void everyAddressOfTheHostReachesIt(Family family) throws Exception {
    for (String own :
        List.of(bed.west().gateway(family), bed.east().gateway(family), far(family, 5))) {
      assertThat(ping("-c2", "-w30", own))
          .contains("icmp_seq=1 ttl=64", "icmp_seq=2 ttl=64")
          .doesNotContain("DUP", "ttl=63");
    }
    assertThat(LabTransfer.run(west, bed.router(), far(family, 5), 1).intact()).isTrue();
    assertThat(LabTransfer.run(bed.router(), west, bed.west().address(family), 1).intact())
        .isTrue();
  }

  @ParameterizedTest
  @EnumSource
  void tracerouteEndsBothThroughTheRouterAndAtIt(Family family) throws IOException {
    String gateway = bed.west().gateway(family);
    assertThat(traceroute(far(family, 0))).containsExactly(gateway, far(family, 0));
    assertThat(traceroute(gateway)).containsExactly(gateway);
  }

  @ParameterizedTest
  @EnumSource
  void tracepathFindsTheSmallerMtu(Family family) throws IOException {
    assertThat(west.run("tracepath", "-n", "-m", "4", bed.south().address(family)))
        .contains("reached", "Resume: pmtu " + SOUTH_MTU + " hops 2");
  }

  @ParameterizedTest
  @EnumSource
  void aPacketThatIsReallyTooBigIsAnsweredWithTheMtu(Family family) throws IOException {
    String size = family == Family.IPV4 ? "1472" : "1452";
    assertThat(ping("-c1", "-Mdo", "-s", size, far(family, 4)))
        .containsPattern("(Frag needed and DF set \\(mtu = |Packet too big: mtu=)" + SOUTH_MTU);
    assertThat(ping("-c1", "-Mdont", "-s", "4000", far(family, 4))).contains("1 received");
  }

  @ParameterizedTest
  @EnumSource
  void discardRoutesAnswerInKindAndNeverFallBack(Family family) throws IOException {
    bed.assertDiscardRoutesAnswerInKind(family);
  }

  @ParameterizedTest
  @EnumSource
  void aHundredMegabytesArriveIntact(Family family) throws Exception {
    long tooBig = tooBigErrorsAtWest();
    long inKernel = Bed.taken(router, "kernel");
    LabTransfer transfer = LabTransfer.run(west, bed.east().host(), far(family, 0), 100);
    assertThat(transfer.receivedBytes()).isEqualTo(100_000_000);
    assertThat(transfer.receivedHash()).isEqualTo(transfer.sentHash());
    assertThat(tooBigErrorsAtWest()).isEqualTo(tooBig);
    assertThat(Bed.taken(router, "kernel") - inKernel > 10_000).isEqualTo(hasCards(type));
    assertNoChecksumErrors();
  }

  @ParameterizedTest
  @EnumSource
  void iperfRunsOverTcpAndUdp(Family family) throws IOException {
    JsonNode tcp = iperf(far(family, 0), "--bytes", "10M", "--reverse");
    assertThat(tcp.get("sum_received").get("bytes").asLong()).isGreaterThan(9_999_999);
    JsonNode udp = iperf(far(family, 0), "--udp", "-b", "4M", "-l", "1200", "-k", "80").get("sum");
    assertThat(udp.get("packets").asLong()).isGreaterThanOrEqualTo(80);
    assertThat(udp.get("lost_packets").asLong()).isZero();
    assertNoChecksumErrors();
  }

  @ParameterizedTest
  @EnumSource
  void showsPortsAndNeighbors(Family family) throws IOException {
    ping("-c1", far(family, 0));
    assertThat(router.run("port show").ok())
        .containsPattern(
            "south +"
                + (type.equals("packet") ? type : "xdp")
                + " .* up .*"
                + bed.router().mac("south")
                + " .*1400")
        .contains(bed.south().gateway(family));
    assertThat(router.run("neighbor show").ok())
        .containsPattern(bed.east().address(family) + " +east +" + bed.east().host().mac("eth0"));
    if (family == Family.IPV6) {
      assertThat(west.ip("neighbor show " + bed.west().gateway(family))).contains("router");
    }
  }

  private static boolean hasCards(String type) {
    return type.equals("kernel") || type.endsWith("cards");
  }

  private static String ping(String... arguments) throws IOException {
    List<String> command = new ArrayList<>(List.of("ping", "-n", "-i0.02", "-W60"));
    command.addAll(List.of(arguments));
    return west.attempt(Trieway.PATIENCE, command.toArray(String[]::new)).output();
  }

  private static List<String> traceroute(String address) throws IOException {
    return west.run("traceroute", "-n", "-q1", "-N1", "-m4", "-w30,0,0", address)
        .lines()
        .skip(1)
        .map(line -> line.strip().split(" +", -1)[1])
        .toList();
  }

  private static JsonNode iperf(String address, String... options) throws IOException {
    try (LabProcess server =
        bed.east().host().start("iperf3", "-s1", "--forceflush", "-B", address)) {
      server.awaitOutput("listening", Trieway.PATIENCE);
      List<String> command = new ArrayList<>(List.of("iperf3", "--json", "-c", address));
      command.addAll(List.of(options));
      String report = west.run(command.toArray(String[]::new));
      assertThat(report).doesNotContain("\"error\"");
      return Trieway.json(report).get("end");
    }
  }

  private static void assertNoChecksumErrors() throws IOException {
    for (Namespace host : List.of(west, bed.east().host())) {
      assertThat(counters(host, "*InCsumErrors")).hasSizeGreaterThan(3).containsOnly(0L);
    }
  }

  private static long tooBigErrorsAtWest() throws IOException {
    return counters(west, "IcmpInDestUnreachs", "Icmp6InPktTooBigs").stream()
        .mapToLong(Long::longValue)
        .sum();
  }

  private static List<Long> kernelTransitCounters() throws IOException {
    return counters(bed.router(), "*Forw*Datagrams", "Icmp*OutDestUnreachs", "Icmp*OutTimeExcds");
  }

  private static List<Long> counters(Namespace host, String... patterns) throws IOException {
    List<String> command = new ArrayList<>(List.of("nstat", "--ignore", "--noupdate", "--zeros"));
    command.addAll(List.of(patterns));
    return host.run(command.toArray(String[]::new))
        .lines()
        .skip(1)
        .map(line -> Long.valueOf(line.split(" +", -1)[1]))
        .toList();
  }
}
