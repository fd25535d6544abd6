package dev.trieway.control.command;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.trieway.config.file.RouteFiles;
import dev.trieway.config.file.sink.ReadOptions;
import dev.trieway.config.problem.Problems;
import dev.trieway.control.Trieway;
import dev.trieway.fib.Address;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

@Tag("slow")
class LookupTest {
  @TempDir Path folder;

  static Path realData(String name) {
    Path path = Path.of(System.getProperty("trieway.data", "")).resolve(name);
    assumeTrue(Files.exists(path), () -> path + " is absent");
    return path;
  }

  @Test
  void addressesAndTargetsPrintAsWritten() throws IOException {
    String routes =
        file(
            "default via 192.0.2.1 dev eth0 proto dhcp metric 100",
            "default via 192.0.2.9 dev wlan0 proto dhcp metric 600",
            "10.0.0.0/8 dev anything scope link linkdown",
            "10.1.0.0/16 AS64500",
            "10.2.0.0/16",
            "blackhole 10.3.0.0/16",
            "10.4.0.4 via 10.4.0.4",
            "2001:DB8::/32 via 2001:DB8:0::1",
            "unreachable 2001:db8:1::/48 dev lo metric 1024 pref medium");
    String ipv4 = "8.8.8.8 10.0.0.1 10.1.0.1 10.2.0.1 10.3.0.1 10.4.0.4";
    assertThat(lookup(routes, ipv4 + " 2001:0DB8::5 2001:db8:1::1 ::ffff:10.0.0.1").ok())
        .isEqualTo(
            """
            8.8.8.8\t0.0.0.0/0\t192.0.2.1
            10.0.0.1\t10.0.0.0/8\tanything
            10.1.0.1\t10.1.0.0/16\tAS64500
            10.2.0.1\t10.2.0.0/16\t-
            10.3.0.1\t10.3.0.0/16\tblackhole
            10.4.0.4\t10.4.0.4/32\t10.4.0.4
            2001:0DB8::5\t2001:db8::/32\t2001:DB8:0::1
            2001:db8:1::1\t2001:db8:1::/48\tunreachable
            ::ffff:10.0.0.1\t10.0.0.0/8\tanything
            """);
  }

  @Test
  void theDscpSelectsOrFallsBack() throws IOException {
    String routes =
        file("10.0.0.0/8 dev a", "10.1.0.0/16 tos 0xb8 dev b", "11.0.0.0/8 tos 0x10 dev c");
    assertThat(lookup(routes, "--dscp 46 10.1.0.1 11.0.0.1").ok())
        .isEqualTo("10.1.0.1\t10.1.0.0/16\tb\n11.0.0.1\t-\t-\n");
    assertThat(lookup(routes, "--json 10.1.0.1").ok())
        .isEqualTo("{\"address\":\"10.1.0.1\",\"prefix\":\"10.0.0.0/8\",\"target\":\"a\"}\n");
    lookup(routes, "--dscp 64 10.1.0.1").failed(2);
  }

  @Test
  void aBadFileOrArgumentGetsNoAnswer() throws IOException {
    Trieway.Result badFile = lookup(file("10.0.0.0/8 dev a", "10.0.0.1/8 dev a"), "10.0.0.1");
    assertThat(badFile.failed(2)).contains("routes:2");
    Trieway.Result badAddress = lookup(file("10.0.0.0/8 dev a"), "10.0.0.1 example.com");
    assertThat(badAddress.failed(2)).contains("example.com");
    assertThat(badFile.out() + badAddress.out()).isEmpty();
  }

  @Test
  void aBadLineOfStandardInputIsNamedAndTheOthersAreAnswered() throws IOException {
    Trieway.Result result =
        Trieway.spawn(
            "\uFEFF10.0.0.1\r\n\n10.0.0.256\r 11.0.0.1",
            "lookup",
            "--routes",
            file("10.0.0.0/8 dev a"));
    assertThat(result.failed(2)).contains("standard input:3");
    assertThat(result.out()).isEqualTo("10.0.0.1\t10.0.0.0/8\ta\n11.0.0.1\t-\t-\n");
  }

  @Test
  void everyLineIsAnsweredOrReportedAndInOrder() throws IOException {
    List<String> lines =
        IntStream.range(0, 300_000)
            .mapToObj(i -> i % 1000 == 0 ? "-" : Address.ipv4(10 << 24 | i).toString())
            .toList();
    String input = "x".repeat(200_000) + "\n" + String.join("\n", lines);
    Trieway.Result result = Trieway.spawn(input, "lookup", "--routes", file("10.0.0.0/8 dev a"));
    assertThat(result.failed(2).lines())
        .hasSize(301)
        .startsWith("trieway: standard input:1: a line has at most 65536 bytes")
        .last()
        .asString()
        .startsWith("trieway: standard input:299002: '-' is not an address");
    assertThat(result.out().lines().map(line -> line.substring(0, line.indexOf('\t'))).toList())
        .isEqualTo(lines.stream().filter(line -> !line.equals("-")).toList());
  }

  @Test
  void aFieldGivesTheAddressAndTheLineIsKept() throws IOException {
    String routes = file("10.0.0.0/8 NZ", "unreachable ::ffff:10.9.0.0/112");
    String log = "a  10.0.0.1 GET /#top\r\nb\t11.0.0.1\n# c\n\u001b[2J ::ffff:10.0.0.2\n";
    assertThat(Trieway.spawn(log, "lookup", "--routes", routes, "--field", "2").ok())
        .isEqualTo(
            """
            a  10.0.0.1 GET /#top\t10.0.0.0/8\tNZ
            b\t11.0.0.1\t-\t-
            \\x1b[2J ::ffff:10.0.0.2\t10.0.0.0/8\tNZ
            """);
    String csv = "\"x,é\", \"::ffff:10.9.0.1\"\n,11.0.0.1\nshort\n#5\" disk,10.0.0.7\n";
    Trieway.Result result =
        Trieway.spawn(
            csv, "lookup", "--routes", routes, "--field=2", "--delimiter=,", "--matching");
    assertThat(result.failed(2)).contains("standard input:3: the line has no field 2");
    assertThat(result.out())
        .isEqualTo(
            "\"x,é\", \"::ffff:10.9.0.1\"\t::ffff:10.9.0.0/112\tunreachable\n"
                + "#5\" disk,10.0.0.7\t10.0.0.0/8\tNZ\n");
    assertThat(
            Trieway.spawn("a 10.0.0.1", "lookup", "--routes", routes, "--field=2", "--json").ok())
        .endsWith("\"target\":\"NZ\",\"line\":\"a 10.0.0.1\"}\n");
    assertThat(lookup(routes, "--delimiter , 10.0.0.1").failed(2)).contains("needs --field");
  }

  @Test
  void aNegativeMetricOfAnOldIpIsTheWorstAndAHalfNamedRangeIsRefused() throws IOException {
    String routes = file("unreachable ::/0 dev lo metric -1 error -101", "::/0 dev a metric 1024");
    assertThat(lookup(routes, "2001:db8::1").ok()).endsWith("::/0\ta\n");
    assertThat(lookup(file("ip,end,cc", "10.0.0.0,10.0.0.77,NL"), "10.0.0.5").failed(2))
        .contains("routes:2: the header names only one end of a range");
    assertThat(lookup(file("fe80::%eth0/64 dev a"), "fe80::1%1").failed(2)).contains("has a zone");
  }

  @Test
  void moreThan65536LabelsStayApart() {
    Path table = realData("tables/origin-as.txt.gz");
    Map<String, String> labels = new HashMap<>();
    List<String> probes = new ArrayList<>();
    Set<String> seen = new HashSet<>();
    RouteFiles.read(
        table,
        ReadOptions.DEFAULTS,
        new Problems(),
        (route, _) -> {
          labels.putIfAbsent(route.prefix().toString(), route.attributes().label());
          if (seen.add(route.attributes().label())) {
            probes.add(route.prefix().last().toString());
          }
        });
    List<String[]> answers =
        Trieway.spawn(String.join("\n", probes), "lookup", "--routes", table.toString())
            .ok()
            .lines()
            .map(line -> line.split("\t", -1))
            .toList();
    assertThat(answers)
        .hasSameSizeAs(probes)
        .allMatch(answer -> answer[2].equals(labels.get(answer[1])));
    assertThat(answers.stream().map(answer -> answer[2]).distinct().count()).isGreaterThan(65_536);
  }

  private String file(String... lines) throws IOException {
    return Files.write(folder.resolve("routes"), List.of(lines)).toString();
  }

  private static Trieway.Result lookup(String routes, String words) {
    return Trieway.run(("lookup --routes " + routes + " " + words).split(" "));
  }
}
