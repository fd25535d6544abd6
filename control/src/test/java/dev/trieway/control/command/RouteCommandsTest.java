package dev.trieway.control.command;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.trieway.config.file.RouteFiles;
import dev.trieway.config.file.sink.ReadOptions;
import dev.trieway.config.problem.Problems;
import dev.trieway.control.Trieway;
import dev.trieway.control.admin.AdminClient;
import dev.trieway.control.admin.AdminServer;
import dev.trieway.control.admin.Handlers;
import dev.trieway.control.admin.handler.RouteCalls;
import dev.trieway.control.admin.handler.RouteHandlers;
import dev.trieway.control.journal.Station;
import dev.trieway.control.routing.Rig;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The commands, through a real admin socket. */
@Timeout(120)
class RouteCommandsTest {
  @TempDir Path folder;

  private Station station;
  private AdminServer server;

  @BeforeEach
  void start() {
    station = new Station(null, "default via 198.18.3.2", "192.0.2.0/24 dev p0");
    Handlers handlers = new Handlers();
    new RouteHandlers(
            station.rig.routing, station.loop, station.statics, (_, routed) -> routed, () -> 42)
        .register(handlers);
    handlers.open();
    server = AdminServer.listen(folder.resolve("sock"), handlers);
  }

  @AfterEach
  void stop() {
    server.close();
    station.close();
  }

  @Test
  void addReplaceAndDeleteTreatTheConfigsRoutesLikeAnyOther() {
    assertThat(run("route add 192.0.2.0/24 dev p1").failed(1)).contains("exists");
    run("route add 192.0.2.0/24 dev p2 metric 9").ok();
    run("route replace 192.0.2.0/24 p1").ok();
    assertThat(way("192.0.2.1")).isEqualTo("p1");
    assertThat(run("route del 192.0.2.0/24 dev p0").failed(1)).contains("no such route");
    run("route del 192.0.2.0/24").ok();
    assertThat(way("192.0.2.1")).isEqualTo("p2");
    run("route del 192.0.2.0/24").ok();
    assertThat(way("192.0.2.1")).isEqualTo("198.18.3.2 p3");
    Trieway.run(
            "route",
            "--socket",
            folder.resolve("sock").toString(),
            "-6",
            "add",
            "blackhole default")
        .ok();
    assertThat(way("2001:db8::1")).isEqualTo("blackhole");
    run("route del default via 198.18.3.2 dev p2").failed(1);
    run("route del default via 198.18.3.2 dev p3").ok();
    assertThat(way("192.0.2.1")).isEqualTo("none");
  }

  @Test
  void deleteTakesABarePortAndTheDistanceOfTheSource() {
    run("route del 192.0.2.0/24 p1").failed(1);
    run("route del 192.0.2.0/24 p0 distance 2").failed(1);
    run("route del 192.0.2.0/24 p0 distance 1").ok();
    assertThat(way("192.0.2.1")).isEqualTo("198.18.3.2 p3");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "route add 10.0.0.1/8 dev p0|2|host bits",
        "route add 10.0.0.0/8 dev p9|2|no port named",
        "route add 10.0.0.0/8|2|no next hop",
        "route add|2|needs a prefix",
        "route del 198.18.0.0/24|1|connected",
        "route get 192.0.2.1 ipproto smtp|2|ipproto is tcp, udp, icmp, icmpv6",
        "route flush|2|needs a selector",
        "route flush source connected|2|cannot be flushed",
        "route show tabel 5|2|unknown word",
        "route show via|2|needs a value",
        "route get|2|needs an address",
        "route get 10.0.0.1 --dscp 64|2|63",
        "route get 10.0.0.1 from ::1|2|differ in family",
        "nexthop down dev p9|2|no port",
        "nexthop down|2|needs",
        "nexthop sideways|2|show, down or up",
        "trie --table 9|1|no table 9"
      })
  void mistakesAreNamedAndChangeNothing(String command, int status, String message) {
    String before = run("route show").ok();
    assertThat(run(command).failed(status)).contains(message);
    assertThat(run("route show").ok()).isEqualTo(before);
  }

  @Test
  void getSaysWhatWonAndWhyTheOthersLost() throws IOException {
    batch(
            "add 10.1.0.0/16 dscp 46 dev p0",
            "add 10.1.0.0/16 via 198.18.1.2",
            "add 10.0.0.0/8 via 198.18.1.2 backup via 198.18.2.2",
            "add 10.0.0.0/8 dev p0 metric 5")
        .ok();
    run("nexthop down 198.18.1.2").ok();
    assertThat(run("route get 10.1.2.3").ok())
        .isEqualTo(
            """
            10.1.2.3 via 198.18.2.2 dev p2
              route: 10.0.0.0/8 via 198.18.1.2 proto admin backup via 198.18.2.2
              why:   the lowest metric; its next hops are dead, so its backup forwards
              lost:  10.1.0.0/16 tos 0xb8 dev p0 proto admin (only for DSCP 46)
              lost:  10.1.0.0/16 via 198.18.1.2 proto admin (dead: set down by the operator)
              lost:  10.0.0.0/8 dev p0 proto admin metric 5 (higher metric)
              lost:  0.0.0.0/0 via 198.18.3.2 proto config (shorter prefix)
            """);
    JsonNode answer = run("route get 10.1.2.3 tos 0xb8 --json").json();
    assertThat(answer.get("prefix").asText()).isEqualTo("10.1.0.0/16");
    assertThat(answer.get("dev").asText()).isEqualTo("p0");
    assertThat(run("route get 2001:db8::1").ok()).startsWith("2001:db8::1 no route");
  }

  @Test
  void showFiltersAndPrintsWhatRouteFilesRead() throws IOException {
    batch(
            "10.0.0.0/8 nexthop via 198.18.0.2 weight 2 nexthop via 198.18.1.2 backup dev p2",
            "10.1.0.0/16 via 10.1.0.1 tos 0x10",
            "11.0.0.0/8 via 11.0.0.1",
            "prohibit 2001:db8::/32 table 100")
        .ok();
    assertThat(prefixes("root 10.0.0.0/8")).containsExactly("10.0.0.0/8", "10.1.0.0/16");
    assertThat(prefixes("10.0.0.0/8")).containsExactly("10.0.0.0/8");
    assertThat(prefixes("table 100")).containsExactly("2001:db8::/32");
    assertThat(prefixes("-6 source static")).containsExactly("2001:db8::/32");
    assertThat(prefixes("proto config")).containsExactly("0.0.0.0/0", "192.0.2.0/24");
    assertThat(prefixes("via 198.18.1.2")).containsExactly("10.0.0.0/8", "10.1.0.0/16");
    assertThat(prefixes("dev p3 -4")).containsExactly("0.0.0.0/0", "198.18.3.0/24");
    assertThat(prefixes("table 5")).isEmpty();
    assertThat(run("route show 11.0.0.0/8").ok()).endsWith("# dead: recursion loop\n");

    String shown = run("route show source static").ok();
    assertThat(run("route flush all").ok()).isEqualTo("removed 6 routes\n");
    assertThat(prefixes("source static")).isEmpty();
    assertThat(way("198.18.0.9")).isEqualTo("p0");
    batch(shown).ok();
    assertThat(run("route show source static").ok())
        .isEqualTo(shown.replace("proto config", "proto admin"));
  }

  @Test
  void flushMeansTheSameDefaultRouteAsAdd() {
    run("route add default via fe80::2 dev p1 metric 5").ok();
    run("route add default via inet6 fe80::2 dev p1 metric 5").ok();
    assertThat(run("route flush default via inet6 fe80::2").ok()).isEqualTo("removed 1 route\n");
    assertThat(run("route show via fe80::2").ok()).startsWith("::/0 ").hasLineCount(1);
  }

  @Test
  void aBatchIsAllOrNothingAndNamesEachBadLine() throws IOException {
    assertThat(batch("add 10.0.0.0/8 dev p0", "del 11.0.0.0/8", "add 10.0.0.0/8 dev p1").failed(1))
        .contains("batch:2: no such route", "batch:3: the route exists");
    assertThat(batch("add 10.0.0.0/8 dev p0", "add 11.0.0.0/8 dev p9").failed(2))
        .contains("batch:2");
    assertThat(prefixes("source admin")).isEmpty();
    assertThat(batch().ok()).startsWith("0 changes");
  }

  @Test
  void aClientThatStopsReadingALargeShowHoldsUpNoChange() throws IOException {
    batch(
            IntStream.range(0, 60_000)
                .mapToObj(i -> Rig.slash24(i) + " dev p1")
                .toArray(String[]::new))
        .ok();
    StringBuilder text = new StringBuilder();
    new AdminClient(folder.resolve("sock"))
        .stream(
            RouteCalls.SHOW,
            new RouteCalls.Selector(List.of("root", "16.0.0.0/4"), null, false),
            chunk -> {
              if (text.isEmpty()) {
                run("route del " + Rig.slash24(59_999)).ok();
              }
              text.append(new String(chunk, UTF_8));
            });
    assertThat(text.toString().lines().distinct().count()).isEqualTo(59_999);
  }

  @Test
  void nextHopsGoDownAndUpAndSayWhy() throws IOException {
    batch(
            IntStream.range(0, 5000)
                .mapToObj(i -> Rig.slash24(i) + " via 198.18.1.2")
                .toArray(String[]::new))
        .ok();
    assertThat(run("nexthop down via 198.18.1.2 dev p1 --json").json().get("routes").asInt())
        .isEqualTo(5000);
    assertThat(way("16.0.0.1")).isEqualTo("198.18.3.2 p3");
    assertThat(run("nexthop show").ok())
        .containsPattern("via 198.18.1.2 +main +5,000 +down +set down by the operator");
    run("nexthop up 198.18.1.2").ok();
    assertThat(way("16.0.0.1")).isEqualTo("198.18.1.2 p1");
    run("nexthop down p1").ok();
    assertThat(way("16.0.0.1")).isEqualTo("198.18.3.2 p3");
    assertThat(run("nexthop --json").json()).isNotEmpty();
  }

  @Test
  void theTrieIsMeasuredVerifiedAndDrawn() {
    assertThat(run("trie").ok())
        .contains("table main, IPv4: 14 prefixes", "42 backtracks")
        .containsPattern("by the (java|avx2) kernel");
    assertThat(run("trie stats --json").ok()).contains("\"trie_bytes\":", "\"nodes_by_width\":");
    assertThat(run("trie verify").ok())
        .isEqualTo("table main, IPv4: sound\ntable main, IPv6: sound\n");
    assertThat(run("trie dot -4").ok()).containsOnlyOnce("digraph");
  }

  @Test
  void aReplayEndsWithTheFilesFinalTableAndATruncatedOneChangesNothing() throws IOException {
    Path updates = LookupTest.realData("mrt/updates.20160811.1600.gz");
    byte[] bytes = Files.readAllBytes(updates);
    Path cut = Files.write(folder.resolve("cut.gz"), Arrays.copyOf(bytes, bytes.length / 2));
    run("route replay " + cut).failed(2);
    run("route replay " + updates + " --nexthop 198.18.1.2").failed(2);
    assertThat(prefixes("source admin")).isEmpty();
    run("route replay " + updates + " --nexthop 2001:2::2").ok();
    Set<String> expected = new HashSet<>();
    RouteFiles.read(
        updates,
        ReadOptions.DEFAULTS,
        new Problems(),
        (route, _) -> expected.add(route.prefix().toString()));
    assertThat(new HashSet<>(prefixes("source admin via 2001:2::2")))
        .isNotEmpty()
        .isEqualTo(expected);
  }

  @Test
  void aReplayedWithdrawalRemovesALoadedRouteAndSparesItsStandby() throws IOException {
    run("route add 192.0.2.0/24 dev p2 distance 200").ok();
    String withdrawal =
        "00000001 0010 0001 0000002b fbf5 fbf4 0000 0001 c6120002 c6120001"
            + "ff".repeat(16)
            + "001b 02 0004 18c00002 0000";
    byte[] twice = HexFormat.of().parseHex(withdrawal.replace(" ", "").repeat(2));
    assertThat(run("route replay " + Files.write(folder.resolve("updates"), twice)).ok())
        .contains("removed 1");
    assertThat(way("192.0.2.1")).isEqualTo("p2");
  }

  private Trieway.Result run(String words) {
    return Trieway.run((words + " --socket=" + folder.resolve("sock")).split(" +"));
  }

  private Trieway.Result batch(String... lines) throws IOException {
    return run("route batch " + Files.write(folder.resolve("batch"), List.of(lines)));
  }

  private List<String> prefixes(String selector) {
    return run("route show --json " + selector)
        .json()
        .valueStream()
        .map(route -> route.get("prefix").asText())
        .toList();
  }

  private String way(String address) {
    return station.loop.call(() -> station.rig.way(address));
  }
}
