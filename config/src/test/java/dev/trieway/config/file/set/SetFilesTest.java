package dev.trieway.config.file.set;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.params.provider.Arguments.arguments;

import dev.trieway.config.file.RouteFiles;
import dev.trieway.config.file.sink.ReadOptions;
import dev.trieway.config.problem.Problems;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.policy.AddressSet;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** In the samples, a slash with blanks around it ends a line. */
final class SetFilesTest {
  private static final String AB = "198.18.4.9/32 198.18.9.0/24";

  @TempDir Path folder;
  private final Problems problems = new Problems();

  static Stream<Arguments> lists() {
    return Stream.of(
        arguments("198.18.4.9 / 198.18.9.0/24", AB),
        arguments(
            "::ffff:198.18.4.9 / ::ffff:198.18.9.0/120 / ::ffff:0:0/96", AB + " ::ffff:0.0.0.0/96"),
        arguments("198.18.4.9/32 / 198.18.9.7/24 / 198.18.9.8/24", AB),
        arguments(
            "198.18.4.9;198.18.9.9;198.18.200.9", "198.18.4.9/32 198.18.9.9/32 198.18.200.9/32"),
        arguments("198.18.4.9 198.18.9.0/24", AB),
        arguments("198.18.4.9 / 198.18.9.0 to 198.18.9.255", AB),
        arguments("198.18.4.9 scanned 198.18.1.1 to 198.18.1.7 / 198.18.9.0/24 to be seen", AB),
        arguments(
            "198.18.4.8 - 198.18.4.9 / 198.18.9.0 \u2013 198.18.9.255 west",
            "198.18.4.8/31 198.18.9.0/24"),
        arguments(
            "ipvar NET [198.18.0.0/16,![198.18.1.1,198.18.2.2],198.19.0.1]",
            "198.18.0.0/16 !198.18.1.1/32 !198.18.2.2/32 198.19.0.1/32"),
        arguments(
            "198.18.0.0/16 / ![198.18.1.1, / 198.18.2.2] / 198.19.0.1",
            "198.18.0.0/16 !198.18.1.1/32 !198.18.2.2/32 198.19.0.1/32"),
        arguments("geo $bad { / default 0; / 198.18.4.9 1; / 198.18.9.0/24 1; / }", AB),
        arguments(
            "198.18.4.1, 198.18.4.2, 198.18.4.3, / 198.18.4.4, 198.18.4.5",
            "198.18.4.1/32 198.18.4.2/32 198.18.4.3/32 198.18.4.4/32 198.18.4.5/32"),
        arguments(
            "198.18.4.9 scanner from last week / 198.18.9.0/24 like 198.18.100.9, 198.18.100.10",
            AB),
        arguments(
            "198.18.4.9 # as 198.18.100.9 / ; 198.18.100.9 / 198.18.9.0/24 ; SBL1 by 198.18.100.9 / // 198.18.100.9 / ! see 198.18.100.9",
            AB),
        arguments(
            "/* 198.18.100.9 / 198.18.100.10 */ / 198.18.4.9#old / 198.18.9.0/24 // 198.18.100.9",
            AB),
        arguments(
            "198.18.4.9\t10 / 198.18.9.9\t3 / 198.18.20.0\t24",
            "198.18.4.9/32 198.18.9.9/32 198.18.20.0/32"),
        arguments(
            "198.18.4.9:443 / [2001:2::1]:80 / http://198.18.9.9:81/a.sh",
            "198.18.4.9/32 198.18.9.9/32 2001:2::1/128"),
        arguments(
            "198.18.0.0/16 / !198.18.100.0/24 / ! 198.18.101.0/24",
            "198.18.0.0/16 !198.18.100.0/24 !198.18.101.0/24"),
        arguments(
            "Name: bad / Type: hash:net / Header: range 10.0.0.0/8 / Members: / 198.18.0.0/16 / 198.18.100.0/24 timeout 5 nomatch",
            "198.18.0.0/16 !198.18.100.0/24"),
        arguments(
            "create bad hash:net family inet / add bad 198.18.4.9 comment \"nomatch 198.18.100.9\" / add bad 198.18.9.0/24",
            AB),
        arguments(
            "no ip prefix-list N / ip prefix-list N seq 5 deny 198.18.100.0/24 / ip prefix-list N seq 9 permit 198.18.0.0/16 le 24 / ip prefix-list N deny 0.0.0.0/0 le 32",
            "!0.0.0.0/0 198.18.0.0/16 !198.18.100.0/24"),
        arguments("ip prefix-list N deny 0.0.0.0/0", "!0.0.0.0/0"),
        arguments("deny 198.18.4.9; / deny 198.18.9.0/24; / allow all;", AB),
        arguments("Deny from 198.18.4.9 / Deny from 198.18.9.0/255.255.255.0", AB),
        arguments(
            "198.18.0.0/16 / deny 198.18.100.0/24 / 198.18.101.0/24 deny",
            "198.18.0.0/16 !198.18.100.0/24 !198.18.101.0/24"),
        arguments(
            "table inet f { / set bad { / type ipv4_addr / elements = { 198.18.4.9 timeout 1h, / 198.18.9.0-198.18.9.255 comment \"a, 198.18.100.9\" } / } / }",
            AB));
  }

  static Stream<Arguments> documents() {
    return Stream.of(
        arguments("add element inet f bad { 198.18.4.9, 198.18.9.0/24 }", AB),
        arguments(
            "table <bad> { 198.18.0.0/16, !198.18.100.0/24 }", "198.18.0.0/16 !198.18.100.0/24"),
        arguments("N = [ / 198.18.4.9/32, / 198.18.9.0/24{24,25} / ];", AB),
        arguments(
            "policy-options { / replace: / prefix-list N { / 198.18.4.9/32; / 198.18.9.0/24; / } / }",
            AB),
        arguments(
            "/ip firewall address-list / add address=198.18.4.9 list=bad / add list=bad address=198.18.9.0/24 comment=\"by 198.18.100.9\"",
            AB),
        arguments(
            "*filter / -A INPUT -s 198.18.4.9/32 -j DROP / -A INPUT -s 198.18.9.0/24 -j DROP / COMMIT",
            AB),
        arguments("Yahoo! Inc:198.18.9.0-198.18.9.255 / Bad:198.18.4.9 / Worse:198.18.4.9", AB),
        arguments(
            "note,ip / deny this one,198.18.4.9 / \"seen by / 198.18.100.9\",198.18.9.0/24", AB),
        arguments("Routes, site A / 198.18.4.9,32,west / 198.18.9.0,24,west", AB),
        arguments("Blocked addresses on the gateway / 198.18.4.9 / 198.18.9.0/24", AB),
        arguments("permit 198.18.4.9 0.0.0.0 / permit 198.18.9.0 0.0.0.255", AB),
        arguments("Deny from 198.18.4.9 198.18.9.0/24", AB),
        arguments("198.18.4.9 sad :-[ / 198.18.9.0/24 seen by, 198.18.100.9", AB),
        arguments("mask,x / 198.18.4.9,1 / 198.18.9.0/24,1", AB),
        arguments(
            "route: 198.18.4.9/32 / descr: 198.18.100.9 / <!-- / 198.18.100.9 --> / route: 198.18.9.0/24",
            AB),
        arguments(
            "ALL: 198.18.0.0/16 EXCEPT 198.18.100.9 / ALL: [2001:2::]/48",
            "198.18.0.0/16 !198.18.100.9/32 2001:2::/48"),
        arguments(
            "198.18.0.0/16 dev box / !198.18.100.0/24 / 198.18.101.0/24 except;",
            "198.18.0.0/16 !198.18.100.0/24 !198.18.101.0/24"),
        arguments("[\"198.18.4.9 # ssh\",[\"198.18.9.0\",\"198.18.9.255\"]]", AB),
        arguments("bad: /   - 198.18.4.9 /   - \"198.18.9.0/24\"", AB),
        arguments(
            "<?xml version=\"1.0\"?> / <list> / <ip>198.18.4.9</ip> / <ip>198.18.9.0/24</ip> / </list>",
            AB),
        arguments("Some Org, Inc:198.18.9.0-198.18.9.255 / Bad:198.18.4.9-198.18.4.9", AB),
        arguments(
            "id,source,ip,reason / 1,a,Ip:198.18.4.9,198.18.100.9 / 2,b,Range:198.18.9.0/24,x / 3,b,Ip:2001:2::1,x",
            AB + " 2001:2::1/128"),
        arguments(
            "# C2 / \"seen\",\"dst_ip\",\"dst_port\" / \"2026-01-01 10:00:00\",\"198.18.4.8\",\"30\"",
            "198.18.4.8/32"),
        arguments(
            "% origin, prefix / 64500\t198.18.4.9/32\t300 / {64501,64502}\t198.18.9.0/24\t12", AB),
        arguments("Jan 02 10:00:00 198.18.4.9 ssh / Jan 02 10:00:01 198.18.9.0/24 ssh", AB),
        arguments(
            "{\"cidr\":\"198.18.4.9/32\",\"id\":\"1.2.3\"} / {\"cidr\":\"198.18.9.0\\/24\",\"note\":\"198.18.100.9\"} / {\"type\":\"metadata\"}",
            AB),
        arguments(
            "{\"prefixes\":[{\"ip_prefix\":\"198.18.9.0/24\",\"by\":\"seen by 198.18.100.9\"}],\"v6\":[{\"ipv6_prefix\":\"2001:2::/64\"}]}",
            "198.18.9.0/24 2001:2::/64"),
        arguments("{\"web\":[\"198.18.4.9\"],\"api\":[\"198.18.9.0/24\"]}", AB),
        arguments("{\"198.18.4.9\":{\"by\":\"198.18.100.9\"},\"198.18.9.0/24\":1}", AB),
        arguments(
            "{\"elem\":[\"198.18.4.9\",{\"prefix\":{\"addr\":\"198.18.9.0\",\"len\":24}},{\"range\":[\"198.18.10.0\",\"198.18.10.1\"]}]}",
            AB + " 198.18.10.0/31"),
        arguments("[{\"start\":\"198.18.9.0\",\"end\":\"198.18.9.255\"}]", "198.18.9.0/24"),
        arguments("[\"198.18.0.0/16\",\"!198.18.100.0/24\"]", "198.18.0.0/16 !198.18.100.0/24"));
  }

  @ParameterizedTest
  @MethodSource({"lists", "documents"})
  void givesItsMembersAndNothingElse(String text, String members) throws IOException {
    assertThat(read(text, SetOptions.DEFAULTS)).isEqualTo(members);
    assertThat(problems.lines()).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "198.18.4.0/24 192.0.2.1 / 198.18.9.9 192.0.2.2",
        "198.18.4.9 192.0.2.1 / 198.18.9.9 192.0.2.1",
        "198.18.4.0,255.255.255.0,eth1 / 198.18.8.0,255.255.254.0,192.0.2.1",
        "198.18.4.0,24,198.19.0.1",
        "198.18.4.0 24 / 198.18.8.0 23 192.0.2.1 / 198.18.10.0 /23",
        "Prefix,Next Hop / 198.18.4.0/24,192.0.2.1 / default,192.0.2.1",
        "Gateway Prefix / 192.0.2.1 198.18.4.0/24",
        "Name;Network;Netmask / Uplink #2;198.18.4.0;255.255.255.0 / ;198.18.8.0;23",
        "Network,Prefix,AS / 198.18.4.0,24,64500",
        "Network Netmask / 198.18.4.0 255.255.255.0",
        "Prefix,Description / 198.18.4.0/24,\"two / lines\" / 198.18.5.0/24,x",
        "Country,Start IP,End IP / NZ,198.18.4.3,198.18.4.99",
        "ip_from,ip_to,country / 3221225984,3221226083,NZ",
        "198.18.4.0,198.18.4.127,AU / 198.18.5.3,198.18.5.9,NZ",
        "198.18.4.0 198.18.4.255 / 224.0.0.0 255.255.255.255",
        "\"192.0.2.0\",\"192.0.2.99\",\"3221225984\",\"3221226083\",\"NZ\",\"New Zealand\"",
        "3221225984,3221226083,NZ",
        "198.18.4.0 - 198.18.4.99 NZ / 2001:2::-2001:2::ff NZ",
        "192.0.2.0/24,NZ,NZ-WGN,Wellington,",
        "My list / 198.18.4.0/24 64500 / ! a comment / blackhole 198.18.5.0/24",
        "default via 192.0.2.1 dev eth0 / 192.0.2.0/24 dev eth0 src 192.0.2.9",
        "198.18.4.0/24 proto bgp / \tnexthop via 192.0.2.1 dev a / \tnexthop via 192.0.2.2 dev a",
        "198.18.4.0/24 eth0 / default eth1",
        "[{\"dst\":\"198.18.4.0/24\",\"gateway\":\"192.0.2.1\"}]",
        "ip route add 198.18.4.0/24 via 192.0.2.1",
        "route add 198.18.4.0/24 via 192.0.2.1",
        "hostname r / interface a /  ip address 192.0.2.9/24 / ip route 198.18.4.0 255.255.255.0 192.0.2.1",
        "Kernel IP routing table / Destination Gateway Genmask Flags Metric Ref Use Iface / 198.18.4.0 192.0.2.1 255.255.255.0 UG 0 0 0 eth0"
      })
  void aRouteFileGivesItsPrefixes(String text) throws IOException {
    String members = read(text, SetOptions.DEFAULTS);

    Set<Prefix> routed = new TreeSet<>();
    RouteFiles.read(
        folder.resolve("list"),
        ReadOptions.DEFAULTS.withOffline(),
        problems,
        (route, _) -> routed.add(route.prefix()));
    assertThat(problems.hasErrors()).as(problems.lines().toString()).isFalse();
    assertThat(members)
        .isNotEmpty()
        .isEqualTo(routed.stream().map(Prefix::toString).collect(Collectors.joining(" ")));
  }

  static Stream<Arguments> aKeySettlesWhatIsAmbiguous() {
    String whois =
        "Bulk mode; x [2026-09-21 10:00:00] / AS | IP | BGP Prefix | Name / 64500 | 198.18.4.1 | 198.18.4.0/22 | A, US";
    return Stream.of(
        arguments(whois, "'IP' and 'BGP Prefix'", column("bgp prefix"), "198.18.4.0/22"),
        arguments(whois, "list:3", column("2"), "198.18.4.1/32"),
        arguments(
            "src,dst / 198.18.4.9,198.18.9.9",
            "'src' and 'dst'",
            column("all"),
            "198.18.4.9/32 198.18.9.9/32"),
        arguments(
            "198.18.4.9 198.18.4.10", "\"range\"", column("range"), "198.18.4.9/32 198.18.4.10/32"),
        arguments(
            "add bad 198.18.4.9 / add good 198.18.9.9",
            "'bad' and 'good'",
            column("bad"),
            "198.18.4.9/32"),
        arguments(
            "[{\"ip\":\"198.18.4.9\",\"by\":\"198.18.9.9\"}]",
            "'ip' and 'by'",
            column("ip"),
            "198.18.4.9/32"),
        arguments(
            "{\"block\":[\"198.18.4.9\"],\"allow\":[\"198.18.9.9\"]}",
            "'block' and 'allow'",
            column("block"),
            "198.18.4.9/32"),
        arguments(
            "x|NZ|ipv4|198.18.4.0|512 / x|NZ|ipv4|198.18.8.0|256",
            "how many",
            column("4"),
            "198.18.4.0/32 198.18.8.0/32"),
        arguments(
            "block: / - 198.18.4.9 / allow: / - 198.18.9.9",
            "'block' and 'allow'",
            column("block"),
            "198.18.4.9/32"),
        arguments(
            "table <bad> { 198.18.4.9 } / table <good> { 198.18.9.9 }",
            "'bad' and 'good'",
            column("bad"),
            "198.18.4.9/32"),
        arguments(
            "198.18.4.9 OK / 198.18.0.0/16 REJECT spam",
            "others blocked",
            new SetOptions(null, true),
            "198.18.0.0/16 !198.18.4.9/32"),
        arguments(
            "allow 198.18.4.9; / deny 198.18.0.0/16;",
            "member or an exception",
            new SetOptions(null, true),
            "198.18.0.0/16 !198.18.4.9/32"));
  }

  static Stream<Arguments> formsWithTwoMeanings() {
    String nft =
        "{\"nftables\":[{\"metainfo\":{\"version\":\"1.0.6\"}},{\"set\":{\"name\":\"bad\",\"elem\":[\"198.18.4.9\",{\"prefix\":{\"addr\":\"198.18.9.0\",\"len\":24}}]}}, / {\"set\":{\"name\":\"good\",\"elem\":[\"198.18.100.9\"]}}]}";
    return Stream.of(
        arguments(
            "198.18.4.8 to 198.18.4.9",
            "list:1: '198.18.4.8 to 198.18.4.9' may be a range",
            column("range"),
            "198.18.4.8/31"),
        arguments(
            "198.18.4.9 - 198.18.100.9 reported it",
            "list:1: '198.18.4.9 - 198.18.100.9' may be a range",
            column("1"),
            "198.18.4.9/32"),
        arguments(nft, "list:2: there are addresses under 'bad' and 'good'", column("bad"), AB),
        arguments(
            "{\"ip\":\"198.18.4.9\",\"seen_by\":[\"198.18.9.9\"]}",
            "list:1: there are addresses under 'ip' and 'seen_by'",
            column("ip"),
            "198.18.4.9/32"),
        arguments(
            "[{\"ips\":[\"198.18.4.9\"],\"seen_by\":[\"198.18.9.9\"]}]",
            "'ips' and 'seen_by'",
            column("ips"),
            "198.18.4.9/32"),
        arguments(
            "geo $bad { / default 0; / 198.18.0.0/16 1; / 198.18.4.9\t0; / 198.18.9.0/24 0; / }",
            "list:4: an entry with the value 0",
            new SetOptions(null, false),
            "198.18.0.0/16 !198.18.4.9/32 !198.18.9.0/24"));
  }

  @ParameterizedTest
  @MethodSource({"aKeySettlesWhatIsAmbiguous", "formsWithTwoMeanings"})
  void aKeySettlesWhatIsAmbiguous(String text, String message, SetOptions key, String members)
      throws IOException {
    assertThat(read(text, key)).isEqualTo(members);
    assertThat(problems.lines()).isEmpty();

    read(text, SetOptions.DEFAULTS);
    assertThat(problems.hasErrors()).isTrue();
    assertThat(problems.lines()).singleElement().asString().contains(message);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "198.18.4.300",
        "198.18.4",
        "198.18.4.0/33",
        "1O8.18.4.9",
        "010.18.4.9",
        "198.18.4.*",
        "2001:2::g",
        "oops",
        "seen from 198.18.100.9",
        "0.0.0.0"
      })
  void aMistypedLineIsNamedAndTheRestLoads(String line) throws IOException {
    assertThat(read("198.18.4.9 / " + line + " / 198.18.9.0/24", SetOptions.DEFAULTS))
        .isEqualTo(AB);
    assertThat(problems.hasErrors()).isFalse();
    assertThat(problems.lines()).singleElement().asString().contains("list:2", "skipped");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "<!DOCTYPE html> / <html><body> / <p>198.18.4.9</p> / </body></html>",
        "Rate limit exceeded, try again later.",
        "404: Not Found",
        "Your IP 198.18.100.9 has exceeded the rate limit.",
        "{\"error\":\"slow down\",\"ip\":\"198.18.100.9\"}",
        "ip,length / 198.18.4.9,4",
        "[198.18.0.0/16,![198.18.4.0/24,!198.18.4.9]]",
        "198.18.0.0/16 / \ufffd198.18.4.9",
        "{\"error\":\"no key\"}",
        "{\"prefixes\":[\"198.18.4.9\",",
        "0.0.0.0 a.example / 0.0.0.0 b.example",
        "198.18.4.9 / a.example / b.example"
      })
  void whatIsMostlyNoListIsRefused(String text) throws IOException {
    read(text, SetOptions.DEFAULTS);

    assertThat(problems.hasErrors()).isTrue();
  }

  @Test
  void oneLineMayHoldTheWholeListAndALongFileIsReadToItsEnd() throws IOException {
    List<String> hosts =
        IntStream.range(0, 30_000)
            .mapToObj(i -> Prefix.host(Address.ipv4(0xc6120000 + 2 * i)).toString())
            .toList();

    for (String between : List.of(",", " ", "\r\n", " # note\n")) {
      assertThat(read(String.join(between, hosts), SetOptions.DEFAULTS))
          .isEqualTo(String.join(" ", hosts));
    }
    assertThat(problems.lines()).isEmpty();
  }

  private static SetOptions column(String name) {
    return new SetOptions(name, null);
  }

  private String read(String text, SetOptions options) throws IOException {
    Path file = Files.writeString(folder.resolve("list"), text.replace(" / ", "\n") + "\n");
    AddressSet.Builder builder = new AddressSet.Builder();
    SetFiles.read(file, options, problems, builder);
    AddressSet set = builder.build();
    return Stream.of(Family.values())
        .flatMap(family ->
            IntStream.range(0, set.size(family))
                .mapToObj(i -> (set.isMember(family, i) ? "" : "!") + set.get(family, i)))
        .collect(Collectors.joining(" "));
  }
}
