package dev.trieway.control.tools.demo;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.fasterxml.jackson.databind.JsonNode;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.control.Trieway;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

@Tag("slow")
final class DemoTest {
  private static final int NORTH = 0;
  private static final int EAST = 1;

  @Test
  void fullTableForwardsEveryPacketRightly() {
    Path table = Path.of(System.getProperty("trieway.data"), "tables", "full-table.txt.gz");
    assumeTrue(Files.exists(table), "needs " + table);
    Trieway.Result result = Trieway.spawn("", "demo", "--json", "--routes", table.toString());
    JsonNode report = result.json();
    assertThat(result.err()).isEmpty();
    assertThat(report.get("routes").asLong()).isEqualTo(1_062_046);
    assertThat(report.get("wrong").asLong()).isZero();
    assertThat(report.get("route_changes").asLong()).isPositive();
    assertThat(report.get("sent_ipv6").asLong()).isGreaterThan(50_000);
    assertThat(report.get("delivered").asLong())
        .isGreaterThan(100_000)
        .isEqualTo(report.get("sent").asLong() - report.get("dropped").asLong());
  }

  @Test
  void routesOfEveryKindAreBentToTheDemosPorts() throws IOException {
    DemoTable table =
        table(
            "default via 192.0.2.1 metric 9",
            "default via 192.0.2.2 metric 1",
            "blackhole 10.0.0.0/8",
            "10.1.0.0/16 nexthop dev a nexthop dev b",
            "10.2.0.0/16 dev a tos 8",
            "10.3.0.0/16 dev a table 7",
            "224.0.0.0/4 dev a",
            "255.255.255.255/32 dev a");
    assertThat(table.leftOut()).isEqualTo(3);
    assertThat(table.model(Family.IPV4).lookup(Address.parse("8.8.8.8")))
        .isEqualTo(Outcomes.exit(EAST));
    try (Demo demo = new Demo(table::forEach)) {
      DemoReport report = demo.run(table, 3000, 1);
      assertThat(report.passed()).as(report.failureMessage()).isTrue();
      assertThat(report.drops()).containsOnlyKeys("no_route", "blackhole");
    }
  }

  @Test
  void routerWithOneWrongRouteFails() throws IOException {
    DemoTable model = table("10.0.0.0/8 dev a", "2001:db8::/32 dev b");
    DemoTable loaded = table("10.0.0.0/8 dev a", "2001:db8::/32 dev b", "10.128.0.0/9 dev c");
    try (Demo demo = new Demo(loaded::forEach)) {
      DemoReport report = demo.run(model, 1000, 1);
      assertThat(report.passed()).isFalse();
      assertThat(report.failureMessage())
          .containsPattern("a packet to 10\\.\\S+ left by south; the");
    }
  }

  @Test
  void checkerCatchesEachKindOfWrongPacket() {
    PacketChecker checker = new PacketChecker(table("10.0.0.0/8 dev a"));
    Probe[] probes = new Probe[4];
    for (int i = 0; i < probes.length; i++) {
      probes[i] = new Probe(i, Address.parse("10.0.0." + i));
      checker.expect(probes[i]);
    }
    checker.arrive(NORTH, forwarded(probes[0]));
    checker.arrive(NORTH, forwarded(probes[0]));
    checker.arrive(EAST, forwarded(probes[1]));
    checker.arrive(NORTH, probes[2].packet(Probe.FIRST_TTL));
    checker.endBurst();
    assertThat(checker.delivered(NORTH)).isEqualTo(1);
    assertThat(checker.examples())
        .containsExactly(
            "a packet that was not on its way, or came twice, left by north",
            "a packet to 10.0.0.1 left by east; the model says north",
            "a packet to 10.0.0.2 left by north with wrong bytes; the model says north",
            "a packet to 10.0.0.3 never came out; the model says north");
  }

  @Test
  void oldRouteIsRightOnlyWhileItIsChanging() {
    DemoTable table = table("10.0.0.0/8 dev a");
    PacketChecker checker = new PacketChecker(table);
    Probe probe = new Probe(0, Address.parse("10.0.0.1"));
    checker.expect(probe);
    checker.change(table.model(Family.IPV4), 0, Outcomes.exit(EAST));
    checker.arrive(NORTH, forwarded(probe));
    checker.endBurst();
    assertThat(checker.wrong()).isZero();
    checker.expect(probe);
    checker.arrive(NORTH, forwarded(probe));
    assertThat(checker.wrong()).isEqualTo(1);
  }

  @Test
  void badRouteFilesAreRefused(@TempDir Path folder) throws IOException {
    Path file = Files.writeString(folder.resolve("routes"), "10.0.0.0/8\n10.0.0.1/8\n");
    assertThat(Trieway.run("demo", "--routes", file.toString()).failed(2)).contains("routes:2:");
    Files.writeString(file, "# nothing\n");
    assertThat(Trieway.run("demo", "--routes", file.toString()).failed(2)).contains("no route");
  }

  private static ByteBuffer forwarded(Probe probe) {
    return probe.packet(Probe.FIRST_TTL - 1);
  }

  private static DemoTable table(String... routes) {
    DemoTable table = new DemoTable();
    Stream.of(routes).map(RouteGrammar::parse).forEach(table::add);
    return table;
  }
}
