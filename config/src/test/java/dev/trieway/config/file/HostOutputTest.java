package dev.trieway.config.file;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.file.sink.ReadOptions;
import dev.trieway.config.problem.Problems;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What hosts and routers print about their routes is read rightly, or refused. */
class HostOutputTest {
  @Test
  void routeShowsDiscardsByAFlagOrAStar() throws IOException {
    assertThat(Loaded.bytes(Loaded.sample("route-n-discard.txt")).clean())
        .containsExactly(
            "0.0.0.0/0 via 192.0.2.1 dev eth0 metric 100",
            "blackhole 198.51.100.0/26",
            "unreachable 203.0.113.0/24");
  }

  @Test
  void routeHidesAGatewayOfTheOtherFamilyAndSignsItsMetrics() throws IOException {
    Loaded loaded = offline(sample("route-n.txt"));
    assertThat(loaded.printed())
        .hasSize(12)
        .contains(
            "unreachable 198.18.2.0/24 metric 7",
            "unreachable 198.18.8.8/32",
            "198.18.7.7/32 via 198.18.0.2 dev eth0 metric 4000000000");
    assertThat(loaded.problems().lines())
        .singleElement()
        .asString()
        .startsWith("f:10: warning: skipped: routes whose gateway only 'ip route' shows");
  }

  @Test
  void readsRouteForIpv6AlsoAfterIpv4() throws IOException {
    List<String> routes =
        List.of("2001:db8::/64 dev eth0 metric 256", "::/0 via fe80::1 dev eth0 metric 1024");
    assertThat(Loaded.text(sample("route-6-n.txt")).clean()).isEqualTo(routes);
    assertThat(Loaded.text(sample("route-n-discard.txt") + sample("route-6-n.txt")).clean())
        .hasSize(5)
        .containsAll(routes);
  }

  @Test
  void routeForIpv6IsReadOnlyWithOneTable() throws IOException {
    String tables = sample("route-6-n-tables.txt");
    assertThat(Loaded.text(tables).error()).startsWith("f:5: 'route -6' lists all tables as one");
    assertThat(Loaded.text(tables.replaceFirst("2001:2:0:6::.*\n", "")).clean())
        .contains("unreachable 2001:2:0:1::/64 metric 1024", "local 2001:2::1/128 dev eth0")
        .noneMatch(route -> route.startsWith("unreachable ::/0"));
  }

  @Test
  void aDefaultTakesTheFamilyOfItsFile() throws IOException {
    assertThat(Loaded.text(sample("v6-default-no-pref.txt")).clean())
        .hasSize(4)
        .contains("::/0 dev tun0 metric 1024");
  }

  @ParameterizedTest
  @CsvSource(
      delimiterString = "=>",
      textBlock =
          """
          default dev a                                         => 0.0.0.0/0 dev a  => 0
          default dev a~10.0.0.0/8 dev b                        => 0.0.0.0/0 dev a  => 0
          fe80::/64 dev b~default dev a                         => ::/0 dev a       => 0
          blackhole default~default via fe80::1 metric 9        => blackhole ::/0   => 0
          Prefix,Port~default,a~fe80::/64,b                     => ::/0 dev a       => 0
          [{"dst":"default","dev":"a"},{"dst":"::1","dev":"b"}] => ::/0 dev a       => 0
          10.0.0.0/8 dev b~unreachable default dev lo           => unreachable ::/0 => 0
          ::1 dev b~ip route add default dev a                  => 0.0.0.0/0 dev a  => 0
          default dev a~10.0.0.0/8 dev b~::1 dev b pref medium  => 0.0.0.0/0 dev a  => 0
          default dev a~::1 dev b pref medium                   => 0.0.0.0/0 dev a  => 1
          default dev a~::1 dev b~10.0.0.0/8 dev b              => 0.0.0.0/0 dev a  => 1
          """)
  void aDefaultOfDoubtfulFamilyGetsAWarning(String text, String route, int warnings) {
    Loaded loaded = Loaded.text(text.replace('~', '\n'));
    assertThat(loaded.printed()).contains(route);
    assertThat(loaded.problems().lines())
        .hasSize(warnings)
        .allMatch(line -> line.startsWith("f:1: warning: this 'default' may be of either family"));
  }

  @ParameterizedTest
  @CsvSource(
      delimiterString = "=>",
      textBlock =
          """
          default dev a pref low~fe80::/64 dev x pref medium~default dev b pref high        => b a
          1::/16 dev a pref low~1::/16 dev b pref medium~1::/16 dev c pref high             => c b a
          1::/16 dev x pref high~2::/16 dev a pref low~2::/16 dev x pref high~::1 dev x     => a
          1::/16 dev a pref medium~1::/16 dev b pref medium                                 => a b
          {"dst":"default","dev":"a","pref":"low"}{"dst":"default","dev":"b","pref":"high"} => b a
          """)
  void theHighestPrefComesFirst(String text, String ports) {
    assertThat(Loaded.text(text.replace('~', '\n')).routes())
        .map(route -> route.attributes().target())
        .filteredOn(port -> !port.equals("x"))
        .containsExactly(ports.split(" ", 0));
  }

  @Test
  void theHighestPrefWinsInATableAndInABatch(@TempDir Path folder) throws IOException {
    String text = sample("v6-pref.txt");
    assertThat(Loaded.text(text).clean().getFirst()).contains("via fe80::2");
    List<String> gateways = new ArrayList<>();
    RouteFiles.readChanges(
        Files.writeString(folder.resolve("batch"), text + text.lines().findFirst().orElseThrow()),
        ReadOptions.DEFAULTS,
        new Problems(),
        change -> gateways.add(change.route().attributes().target()));
    assertThat(gateways).containsExactly("fe80::1", "fe80::1", "fe80::2");
  }

  @Test
  void aTableNameMayStartWithADigit() throws IOException {
    Loaded loaded = offline(sample("table-name-digit.txt"));
    assertThat(loaded.printed()).containsExactly("0.0.0.0/0 via 192.0.2.1 dev eth0");
    assertThat(loaded.problems().lines()).hasSize(2).allMatch(line -> line.contains("skipped"));
  }

  @Test
  void aRouterConfigKeepsItsDiscardsAndRanks() {
    assertThat(
            Loaded.text("ip route 10.0.0.0/8 Null 0 250\nip route 11.0.0.0/8 192.0.2.1 metric 7")
                .clean())
        .containsExactly("blackhole 10.0.0.0/8 distance 250", "11.0.0.0/8 via 192.0.2.1 metric 7");
    assertThat(Loaded.text("ip route 10.0.0.0/8 Vlan 10").error()).contains("write 'Vlan10'");
    Loaded never = Loaded.text("ip route 10.0.0.0/8 a 255\nip route 11.0.0.0/8 a");
    assertThat(never.printed()).containsExactly("11.0.0.0/8 dev a");
    assertThat(never.problems().lines()).singleElement().asString().contains("distance 255");
  }

  @ParameterizedTest
  @CsvSource({
    "frr-show.txt, show ip route, 'ip -6 route'",
    "birdc.txt, output of BIRD, mrt dump",
    "bird-static.conf, a BIRD config, mrt dump",
    "bgpdump-m.txt, bgpdump, the MRT file itself"
  })
  void aForeignFormatGetsOneMessageEvenWithoutItsTitle(String file, String name, String remedy)
      throws IOException {
    String text = sample(file);
    assertThat(Loaded.text(text).error()).contains(name, remedy);
    assertThat(Loaded.text(text.replaceFirst("(Codes|BIRD|protocol).*\n", "")).error())
        .contains(name);
  }

  @ParameterizedTest
  @CsvSource(
      delimiterString = "=>",
      textBlock =
          """
          S*    0.0.0.0/0 [1/0] via 192.0.2.1                      => Cisco's 'show ip route'
          {~ "10.0.0.0/8":[{"prefix":"10.0.0.0/8"}]}               => show ip route json
          BGP table version is 7, local router ID is 192.0.2.1     => show ip bgp
          inet.0: 5 destinations, 5 routes~10.0.0.0/8 *[Static/5]  => Junos
          set protocols static route 10.0.0.0/8 blackhole          => VyOS
          /ip route~add dst-address=10.0.0.0/8 gateway=192.0.2.1   => RouterOS
          Iface\tDestination\tGateway \tFlags\tRefCnt\tUse\tMetric\tMask\t\tMTU~a\t00000000\t020012C6 => /proc/net/route
          Dst  Gateway  Prefsrc  Protocol Scope Dev Table~10.0.0.0/8 => routel
          10.0.0.0/8 dev a~6 10.1.0.0/16~7 10.2.0.0/16             => leave out -N
          default via \033[35m192.0.2.1 \033[0mdev a               => colour codes
          Routing tables~Destination Gateway Flags Netif Expire    => BSD
          =====~Interface List~ 1...Software Loopback Interface 1  => Get-NetRoute
          apnic|JP|ipv4|192.0.2.0|256|20110412|allocated           => delegation file
          create bad hash:net family inet~add bad 10.0.0.0/8       => ipset save
          """)
  void otherForeignFormatsAreNamed(String text, String name) {
    assertThat(Loaded.text(text.replace('~', '\n')).error()).contains("does not read", name);
  }

  private static String sample(String name) throws IOException {
    return new String(Loaded.sample(name), UTF_8);
  }

  private static Loaded offline(String text) {
    return Loaded.stream(
        new ByteArrayInputStream(text.getBytes(UTF_8)), ReadOptions.DEFAULTS.withOffline());
  }
}
