package dev.trieway.config.file;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.file.sink.ReadOptions;
import dev.trieway.config.problem.Problems;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class TextFilesTest {
  private static final List<String> TWO_ROUTES =
      List.of("10.0.0.0/8 via 192.0.2.1", "10.1.0.0/16 via 192.0.2.1");

  @ParameterizedTest
  @ValueSource(
      strings = {
        "10.0.0.0/8 192.0.2.1\n10.1.0.0/16 192.0.2.1",
        "10.0.0.0/8 192.0.2.1\r\n\r\n10.1.0.0/16 192.0.2.1\r\n\032",
        "10.0.0.0/8\u00a0192.0.2.1\r  10.1.0.0/16 \t 192.0.2.1 \r",
        "# a\n; b\n! c\n10.0.0.0/8 192.0.2.1 # d\n;10.9.0.0/16 x\n10.1.0.0/16 VIA 192.0.2.1\n",
        "10.0.0.0 255.0.0.0 192.0.2.1\n10.1.0.0/255.255.0.0 192.0.2.1\n",
        "10.0.0.0\t8\t192.0.2.1\n10.1.0.0 /16 via 192.0.2.1\n",
        "10.0.0.0/8,192.0.2.1,,\n,,,\n\"10.1.0.0/16\", \"192.0.2.1\"\n",
        "10.0.0.0/8;192.0.2.1\n;;\n10.1.0.0/16 | 192.0.2.1\n",
        "\"10.0.0.0/8 via 192.0.2.1\"\n10.1.0.0/16,via 192.0.2.1\n",
        "Prefix,Next Hop\n10.0.0.0/8,192.0.2.1\nPrefix,Next Hop\n10.1.0.0/16,192.0.2.1\n",
        "sep=;\nNEXT_HOP;PREFIX\n192.0.2.1;10.0.0.0/8\n192.0.2.1;10.1.0.0/16\n",
        "Note;Prefix;Gateway\n\"a;b\";10.0.0.0/8;192.0.2.1\n;10.1.0.0/16;192.0.2.1\n",
        "\tNetwork\tMask\tGW\n0\t10.0.0.0\t255.0.0.0\t192.0.2.1\n1\t10.1.0.0\t16\t192.0.2.1\n",
        "Address,Prefix,Via\n10.0.0.0,8,192.0.2.1\n10.1.0.0,16,192.0.2.1\n",
        "Route table\nPrefix   Next Hop\n------   --------\n10.0.0.0/8 192.0.2.1\n10.1.0.0/16 192.0.2.1",
        "Local routes, 25.12.2026 10:00:00\n\nprefix,nexthop\n10.0.0.0/8,192.0.2.1\n10.1.0.0/16,192.0.2.1",
        "25.12.2026\nDefault routes of site 2\n10.0.0.0/8 192.0.2.1\n10.1.0.0/16 192.0.2.1",
        "ip route add 10.0.0.0/8 via 192.0.2.1\nroute replace 10.1.0.0/16 via 192.0.2.1\n",
        "hostname r\nip\u00a0route\u00a010.0.0.0/8 192.0.2.1\nip route 10.1.0.0/16 192.0.2.1\n",
        "```csv\nNet,Len,GW,Note\n10.0.0.0,8.0,192.0.2.1,\"a\n# b\nc\"\n10.1.0.0,16,192.0.2.1,5\" disk\n```",
        "hostname r\ninterface a\n vrf red\nip route 10.0.0.0/8 192.0.2.1\nip route 10.1.0.0/16 192.0.2.1",
        "  vrf red\n  exit-vrf\n  ip route 10.0.0.0/8 192.0.2.1\n  ip route 10.1.0.0/16 192.0.2.1",
        "IP ROUTE 10.0.0.0 255.0.0.0 192.0.2.1\n!\nip route 10.1.0.0/16 192.0.2.1\n",
        "{\"dst\":\"10.0.0.0/8\",\"gateway\":\"192.0.2.1\"}\n[{\"Gateway\":\"192.0.2.1\",\"dst\":\"10.1.0.0/16\"}]",
      })
  void everyWayOfSavingReadsAlike(String text) {
    assertThat(Loaded.text(text).clean()).isEqualTo(TWO_ROUTES);
  }

  @ParameterizedTest
  @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"})
  void everyEncodingReadsAlike(String name) {
    Charset charset = Charset.forName(name);
    String text = "\ufeff10.0.0.0/8 Z\u00fcrich\r\n";
    assertThat(Loaded.bytes(text.getBytes(charset)).clean())
        .containsExactly("10.0.0.0/8 label Z\u00fcrich");
    String json = "\ufeff[{\"dst\":\"10.0.0.0/8\",\"dev\":\"a\"}]";
    assertThat(Loaded.bytes(json.getBytes(charset)).clean()).containsExactly("10.0.0.0/8 dev a");
  }

  @ParameterizedTest
  @ValueSource(strings = {"UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"})
  void textNeedsNoByteOrderMark(String name) {
    assertThat(Loaded.bytes("10.0.0.0/8 Z\u00fcrich\n".getBytes(Charset.forName(name))).clean())
        .containsExactly("10.0.0.0/8 label Z\u00fcrich");
  }

  @ParameterizedTest
  @CsvSource(
      delimiterString = "=>",
      textBlock =
          """
          10.0.0.0/8 64500_64501                       => 10.0.0.0/8 64500_64501
          10.0.0.0/8 64500,64501                       => 10.0.0.0/8 64500,64501
          10.0.0.0/8,64500,64501                       => 10.0.0.0/8 64500,64501
          10.0.0.0/8,"64500,64501"                     => 10.0.0.0/8 64500,64501
          10.0.0.0\t8\t64500,64501                     => 10.0.0.0/8 64500,64501
          10.0.0.0 8 24                                => 10.0.0.0/8 24
          10.0.0.0/8 007                               => 10.0.0.0/8 007
          10.0.0.0/8\tUnited States                    => 10.0.0.0/8 United States
          10.0.0.0/8,"Korea, Republic of"              => 10.0.0.0/8 Korea, Republic of
          Prefix,AS~10.0.0.0/8,64500,64501             => 10.0.0.0/8 64500,64501
          network,geoname~10.0.0.0/8,42                => 10.0.0.0/8 42
          Prefix,Country~10.0.0.0/8,NA                 => 10.0.0.0/8 NA
          224.0.0.0/4 multicast                        => 224.0.0.0/4 multicast
          10.0.0.1 64500                               => 10.0.0.1/32 64500
          10.0.0.1 192.0.2.1                           => 10.0.0.1/32 192.0.2.1
          0.0.0.0 0.0.0.0 eth0                         => 0.0.0.0/0 eth0
          10.0.0.0 255.0.0.0                           => 10.0.0.0/8 -
          2001:db8:: 32 2001:DB8:0::1                  => 2001:db8::/32 2001:DB8:0::1
          Prefix,Next Hop~default,2001:db8::1          => ::/0 2001:db8::1
          Prefix,Next Hop~10.0.0.0/8,blackhole         => 10.0.0.0/8 blackhole
          Prefix,Type,Gateway~10.0.0.0/8,prohibit,     => 10.0.0.0/8 prohibit
          """)
  void targetsStayAsWritten(String text, String expected) {
    byte[] bytes = text.replace('~', '\n').getBytes(UTF_8);
    Loaded loaded =
        Loaded.stream(new ByteArrayInputStream(bytes), ReadOptions.DEFAULTS.withOffline());
    loaded.clean();
    assertThat(loaded.routes())
        .map(route -> route.prefix() + " " + route.attributes().target())
        .containsExactly(expected);
  }

  @ParameterizedTest
  @CsvSource(
      delimiterString = "=>",
      quoteCharacter = '`',
      textBlock =
          """
          10.0.0.0/8 a~10.0.0.1/8 a                   => f:2: 10.0.0.1/8 has host bits set
          10.0.0.1 255.0.0.0 a                        => f:1: 10.0.0.1/8 has host bits set
          010.0.0.0/8 a~10.0.0.0/8 a                  => f:1: '010.0.0.0/8' is not a prefix: an octet has a leading zero
          1O.0.0.0/8 a~10.0.0.0/8 a                   => f:1: '1O.0.0.0/8' is not a prefix
          lO.O.O.O/8 a~10.0.0.0/8 a                   => f:1: 'lO.O.O.O/8 a' looks like a route with a typing error
          10/8 a~10.0.0.0/8 a                         => f:1: '10/8 a' looks like a route
          10,0,0,0/8 a~10.0.0.0/8 a                   => f:1: '10,0,0,0/8 a' looks like a route
          2001:db8/32 a~10.0.0.0/8 a                  => f:1: '2001:db8/32 a' looks like a route
          defualt via 192.0.2.1~10.0.0.0/8 a          => f:1: 'defualt via 192.0.2.1' looks like
          defualt eth0~10.0.0.0/8 a                   => f:1: 'defualt eth0' looks like
          ip r add default dev b~10.0.0.0/8 a         => f:1: 'ip r add default dev b' looks like
          /sbin/ip route add default via ::1~::/1 a   => f:1: '/sbin/ip route add default via ::1' looks like
          blackhol 10.1.0.0/16~10.0.0.0/8 a           => f:1: 'blackhol 10.1.0.0/16' looks like
          ip rout 10.1.0.0/16 a~ip route 10.0.0.0/8 a => f:1: 'ip rout 10.1.0.0/16 a' looks like
          Prefix,Gateway~ten,192.0.2.1~10.0.0.0/8,a   => f:2: 'ten' is not an address
          10.0.0.0/8 a~the end                        => f:2: 'the' is not an address
          hello~world                                 => f:1: 'hello' is not a route
          10.0.0.0 0.255.255.255 a                    => f:1: '0.255.255.255' is not a netmask
          10.0.0.0,,64500                             => f:1: the column after '10.0.0.0' is empty
          10.0.0.0\t#N/A\t64500                       => f:1: unknown word '#N/A'
          192.0.2.1,10.0.0.0/8                        => f:1: without a header, the prefix must be the first
          Net,Note~10.0.0.0/8,"a~10.1.0.0/16,b        => f:2: a double quote is not closed
          hostname r~r(config)#ip route 10.0.0.0/8 a  => f:2: 'r(config)#ip route 10.0.0.0/8 a' looks like
          10.0.0.0 33                                 => f:1: the length is a number from 0 to 32
          0.0.0.0 192.0.2.1                           => f:1: 0.0.0.0 alone is one address
          10.0.0.0/8 192.0.2.1 100                    => f:1: cannot tell what '100'
          10.0.0.0/8,"a                               => f:1: a double quote is not closed
          Prefix,Gateway~10.0.0.0/8,192.0.2.1,5       => f:2: the row has 3 columns and the header has 2
          Prefix,Mask~10.0.0.0/8,16                   => f:2: '10.0.0.0/8' disagrees with '16'
          vrf red~ ip route 10.0.0.0/8 a~exit-vrf     => f:2: routes in a VRF are not supported
          !~  vrf red~   ip route 10.0.0.0/8 a        => f:3: routes in a VRF are not supported
          ip route vrf red 10.0.0.0 255.0.0.0 a       => f:1: routes in a VRF are not supported
          ip route del 10.0.0.0/8                     => f:1: a route file cannot delete routes
          [{"dst":"10.0.0.0/8"},~{"dev":"a"}]         => f:2: a route in JSON needs a "dst"
          [{"dst":"10.0.0.0/8"}                       => f:1: the JSON is cut short
          """)
  void whatIsWrongOrAmbiguousIsNamed(String text, String message) {
    assertThat(Loaded.text(text.replace('~', '\n')).error()).startsWith(message);
  }

  @Test
  void aScriptCannotReplaceItsOwnRoute() {
    String script =
        """
        route add 10.0.0.0/8 dev a
        route replace 10.0.0.0/8 dev a
        route replace 10.0.0.0/8 dev b metric 5
        route replace 10.0.0.0/8 dev c table 7
        route replace ::/0 dev a
        """;
    assertThat(Loaded.text(script).clean()).hasSize(5);
    assertThat(Loaded.text(script + "route replace 10.0.0.0/8 dev x").error())
        .startsWith("f:6: a route file cannot replace its own route 10.0.0.0/8 dev a;");
    assertThat(Loaded.text(script + "route replace 10.0.0.0/8 dev x distance 1").error())
        .contains("cannot replace its own route 10.0.0.0/8 dev a;");
    assertThat(Loaded.text(script + "route change 10.0.0.0/8 dev x metric 5").error())
        .contains("10.0.0.0/8 dev b metric 5");
    assertThat(Loaded.text(script + "ip -6 route replace default dev x").error())
        .contains("::/0 dev a");
  }

  @ParameterizedTest
  @ValueSource(strings = {"%s dev a", "Prefix,Port\n%s,a", "ip route %s a"})
  void aScriptCannotReplaceAPlainLine(String line) {
    for (String prefix : List.of("10.0.0.0/8", "2001:db8::1/128")) {
      String text = line.replace("%s", prefix) + "\nroute replace " + prefix;
      assertThat(Loaded.text(text + " dev a").clean()).hasSize(2);
      assertThat(Loaded.text(text + " dev b metric 5").clean()).hasSize(2);
      assertThat(Loaded.text(text + " dev b").error())
          .contains("cannot replace its own route " + prefix + " dev a;");
    }
  }

  @Test
  void aReplaceFindsAnyEarlierLineOfALongFile() {
    StringBuilder text = new StringBuilder();
    for (int i = 0; i < 20_000; i++) {
      text.append("10.%d.%d.0/24 dev p%d\n".formatted(i / 256, i % 256, i));
      text.append(i == 9_000 ? "route replace ::/0 dev a\n" : "");
    }
    assertThat(Loaded.text(text + "route replace 10.0.7.0/24 dev x").error())
        .contains("10.0.7.0/24 dev p7;");
    assertThat(Loaded.text(text + "route replace 10.78.31.0/24 dev x").error())
        .contains("10.78.31.0/24 dev p19999;");
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "\n\n", "# none\n", "Prefix,Next Hop\n", "[]", "hostname r\nend\n"})
  void aFileWithoutRoutesIsAWarning(String text) throws IOException {
    byte[] plain = text.getBytes(UTF_8);
    for (byte[] bytes : List.of(plain, Loaded.gzip(plain))) {
      assertThat(Loaded.bytes(bytes).problems().lines())
          .containsExactly("f: warning: the file gives no routes");
    }
  }

  @Test
  void aSkippedTitleWithAnAddressAndAnUnusedColumnAreWarnings() {
    Loaded loaded = Loaded.text("Routes of 192.0.2.9\nPrefix,Next Hpo,Port\n10.0.0.0/8,::1,a\n");
    assertThat(loaded.printed()).containsExactly("10.0.0.0/8 dev a");
    assertThat(loaded.problems().lines())
        .containsExactlyInAnyOrder(
            "f:1: warning: 'Routes of 192.0.2.9' is skipped as a title",
            "f:2: warning: the column 'Next Hpo' is not used");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "Prefix,Gateway,Description,Metric\n10.0.0.0/8,192.0.2.1,Uplink #2,200",
        "Prefix;Gateway;Note;Metric\n10.0.0.0/8;192.0.2.1; #2;200 # was 100; too low",
        "Name\tPrefix\tGateway\tMetric\nRoute #2\t10.0.0.0/8\t192.0.2.1\t200",
        "Prefix,Gateway,Metric,Note\n10.0.0.0/8,192.0.2.1,200,slow # old, too",
      })
  void aNumberSignInARemarkDoesNotEndTheRow(String text) {
    assertThat(Loaded.text(text).clean()).containsExactly("10.0.0.0/8 via 192.0.2.1 metric 200");
  }

  @Test
  void readsTheOutputOfRouteN() {
    String text =
        """
        Kernel IP routing table
        Destination     Gateway         Genmask         Flags Metric Ref    Use Iface
        0.0.0.0         192.0.2.1       0.0.0.0         UG    100    0        0 eth0
        192.0.2.0       0.0.0.0         255.255.255.0   U     0      0        0 eth0
        """;
    assertThat(Loaded.text(text).clean())
        .containsExactly("0.0.0.0/0 via 192.0.2.1 dev eth0 metric 100", "192.0.2.0/24 dev eth0");
  }

  @Test
  void readsTheUneditedOutputOfIpRoute() throws IOException {
    assertThat(Loaded.bytes(Loaded.sample("ip-route.txt")).clean())
        .hasSize(49)
        .contains(
            "0.0.0.0/0 via 198.18.0.2 dev eth0 metric 100",
            "0.0.0.0/0 via inet6 fe80::2 dev eth1 metric 200",
            "10.0.0.0/8 nexthop via 198.18.0.2 dev eth0 weight 3 nexthop via 198.18.1.2 dev eth1"
                + " weight 1 nexthop via 198.18.2.2 dev eth2 weight 1",
            "10.1.0.0/16 tos 0xb8 via 198.18.0.3 dev eth0",
            "10.6.0.1/32 via 192.0.2.1 dev eth0 onlink",
            "10.7.0.0/16 via 198.18.0.2 dev eth0 mtu 1400",
            "10.9.0.0/16 dev eth1 table 1000",
            "blackhole 10.12.0.0/16",
            "local 198.18.0.255/32 dev eth0 table local",
            "2001:db8:1::/48 metric 1024 nexthop via 2001:2::2 dev eth0 weight 1 nexthop via"
                + " fe80::2 dev eth1 weight 2",
            "::/0 dev eth1 metric 2000",
            "unreachable ::/0 metric 4000");
  }

  @ParameterizedTest
  @ValueSource(strings = {"ip-route.json", "ip-route-oneline.txt", "ip-route-details.txt"})
  void everyOutputOfIpRouteGivesTheSameTable(String sample) throws IOException {
    assertThat(Loaded.bytes(Loaded.sample(sample)).clean())
        .isEqualTo(Loaded.bytes(Loaded.sample("ip-route.txt")).clean());
  }

  @Test
  void anUnsupportedRouteIsSkippedOnlyOffline() {
    byte[] text =
        "::/0 from 2001:db8::/32 dev a\n10.0.0.0/8 dev a table vpn\n".getBytes(ISO_8859_1);
    Loaded offline =
        Loaded.stream(new ByteArrayInputStream(text), ReadOptions.DEFAULTS.withOffline());
    assertThat(offline.routes()).isEmpty();
    assertThat(offline.problems().lines()).filteredOn(line -> line.contains("skipped")).hasSize(2);
    assertThat(offline.problems().hasErrors()).isFalse();
    assertThat(Loaded.bytes(text).problems().hasErrors()).isTrue();
  }

  @Test
  void takesTheStaticRoutesOfARouterConfig() throws IOException {
    assertThat(Loaded.bytes(Loaded.sample("frr.conf")).clean())
        .containsExactly(
            "0.0.0.0/0 via 192.0.2.2",
            "10.0.0.0/8 nexthop via 192.0.2.2 weight 1 nexthop via 192.0.2.3 dev eth0 weight 1",
            "10.0.0.0/8 via 192.0.2.4 distance 200",
            "10.1.0.0/16 via 192.0.2.5 dev GigabitEthernet0/1 distance 10",
            "blackhole 10.2.0.0/16",
            "unreachable 10.3.0.0/16 table 10",
            "2001:db8::/32 via fe80::1 dev eth0",
            "blackhole 2001:db8:1::/48");
  }

  @Test
  void readsABatchOfChanges(@TempDir Path folder) throws IOException {
    Path file =
        Files.writeString(
            folder.resolve("batch"),
            "add 10.0.0.0/8 dev a\nip -6 route del default\n10.1.0.0/16 dev b\nroute ad 10.2.0.0/16");
    Problems problems = new Problems();
    List<String> changes = new ArrayList<>();
    RouteFiles.readChanges(
        file, ReadOptions.DEFAULTS, problems, c -> changes.add(c.verb() + " " + c.route()));
    assertThat(changes)
        .containsExactly("ADD 10.0.0.0/8 dev a", "DELETE ::/0", "REPLACE 10.1.0.0/16 dev b");
    assertThat(problems.lines()).singleElement().asString().contains("batch:4: ");
  }

  @Test
  void theSameTextMeansSomethingElseUnderAnotherHeader() {
    assertThat(Loaded.text("Net,Port\n10.0.0.0/8,a\nNet,Label\n11.0.0.0/8,a\n12.0.0.0/8,a").clean())
        .containsExactly("10.0.0.0/8 dev a", "11.0.0.0/8 label a", "12.0.0.0/8 label a");
  }

  @Test
  void routesShareTheirAttributes() {
    var routes = Loaded.text("10.0.0.0/8 dev a\n2001:db8::/32 dev a\n").routes();
    assertThat(routes.get(1).attributes()).isSameAs(routes.get(0).attributes());
  }

  @ParameterizedTest
  @CsvSource({"full-table.txt.gz, 1062046", "origin-as.txt.gz, 1146274"})
  void readsTheRealTables(String name, int count) {
    Loaded loaded = Loaded.file(Loaded.realData("tables/" + name), ReadOptions.DEFAULTS);
    assertThat(loaded.problems().lines()).isEmpty();
    assertThat(loaded.routes().size()).isEqualTo(count);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "10.0.0.0/8 Z\u00fcrich",
        "10.0.0.0/8 dev b\u00fcro",
        "10.0.0.0/8\u00a0192.0.2.1",
        "10.0.0.0 \u2013 10.0.0.255 west",
        "ip route add 10.0.0.0/8 dev b\u00fcro"
      })
  void aWordThatIsNotUtf8IsRefusedWithItsLine(String line) {
    byte[] file = ("10.1.0.0/16 east\n" + line).getBytes(Charset.forName("windows-1252"));
    assertThat(Loaded.bytes(file).error()).startsWith("f:2: ").contains("save the file as UTF-8");
  }

  @Test
  void commentsAndNotesNeedNotBeUtf8() {
    String text =
        "# Z\u00fcrich\nNote,Prefix,Gateway\nB\u00fcro,10.0.0.0/8,192.0.2.1\n,10.1.0.0/16,192.0.2.1 # \u00e9";
    assertThat(Loaded.bytes(text.getBytes(ISO_8859_1)).clean()).isEqualTo(TWO_ROUTES);
  }
}
