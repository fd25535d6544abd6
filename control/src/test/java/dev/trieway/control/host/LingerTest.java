package dev.trieway.control.host;

import static dev.trieway.control.host.Bed.far;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.tools.lab.LabNetwork.Site;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.lab.LabProcess;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * With {@code linger}, the kernel path outlives the router, until the next one or its time's end.
 */
@Tag("slow")
final class LingerTest {
  private static final String LONG = "[forwarding]\nlinger = \"10m\"\n";
  private static final String[] BOTH = {far(Family.IPV4, 0), far(Family.IPV6, 0)};

  @TempDir private Path folder;
  private Bed bed;
  private Traffic traffic;
  private RouterProcess router;

  @BeforeEach
  void start() throws IOException {
    bed = Bed.create("ethtool", "setpriv");
    bed.actAsCards();
    traffic = bed.traffic();
  }

  @AfterEach
  void stop() throws IOException {
    try (Bed _ = bed;
        Traffic _ = traffic;
        RouterProcess _ = router) {
      assertThat(router.log()).doesNotContain("error");
    }
  }

  /** The router has the capabilities of the service's user, and not root's others. */
  @Test
  void aStopOrAKillAndAStartLoseNothing() throws Exception {
    for (Site site : List.of(bed.west(), bed.east(), bed.south())) {
      site.host().run("ethtool", "-K", "eth0", "txvlan", "off");
      bed.router().run("ethtool", "-K", site.name(), "rxvlan", "off");
    }
    String caps = "-all,+net_admin,+net_raw,+bpf,+ipc_lock,+perfmon";
    String[] wrapper =
        Bed.inside(bed.router(), "setpriv", "--bounding-set=" + caps, "--inh-caps=" + caps);
    String config = routesTo(bed.east()) + LONG + Bed.ports("xdp", "west", "east", "south");
    router = RouterProcess.start(folder, config, wrapper);
    awaitBoth("east");
    Traffic.Stream stream = traffic.stream(BOTH);
    router.kill();
    router = RouterProcess.start(folder, config, wrapper);
    assertThat(router.stop()).isZero();
    router = RouterProcess.start(folder, config, wrapper);
    assertThat(stream.finish()).containsOnlyKeys("east");
    assertThat(router.log()).contains("took over");
    assertThat(Bed.taken(router, "kernel")).isPositive();
    assertThat(
            bed.router()
                .ip("link show west")
                .lines()
                .filter(line -> line.contains("altname trieway-1-")))
        .hasSize(1);
  }

  @Test
  void theNextRouterWaitsForItsSourcesAndThenItsRoutesHold() throws Exception {
    router = bed.start(folder, "xdp", routesTo(bed.east()) + LONG);
    awaitBoth("east");
    router.kill();
    router = bed.start(folder, "xdp", LONG + "[kernel]\nroutes = true\nstart_wait = \"10m\"\n");
    awaitBoth("east");
    assertThat(Bed.taken(router, "kernel")).isZero();
    for (Family family : Family.values()) {
      bed.router().ip("route add " + Bed.farCover(family) + " via " + bed.south().address(family));
    }
    awaitBoth("south");
  }

  /** Version 1 of the mark, on a whole program that has no stub. */
  @Test
  void itTakesOverFromAnEarlierRelease() throws IOException {
    int id = CardsTest.attachByNetlink(bed.router(), "west", Xdp.DROP);
    bed.router().ip("link property add dev west altname trieway-1-" + id);
    router = bed.start(folder, "xdp", routesTo(bed.east()) + LONG);
    awaitBoth("east");
    assertThat(router.log()).contains("took over");
    assertThat(bed.router().ip("link show west")).doesNotContain("trieway-1-" + id + "\n");
  }

  @Test
  void aTraceAttachesNothing() throws IOException {
    router = bed.start(folder, "xdp", routesTo(bed.east()) + LONG);
    awaitBoth("east");
    String before = bed.router().ip("link show west");
    Traffic.Stream _ = traffic.stream(BOTH);
    assertThat(router.run("trace -c 1 --port west").ok()).contains("west");
    assertThat(bed.router().ip("link show west")).isEqualTo(before);
  }

  @Test
  void aStartThatFailsLeavesTheProgramAlone() throws IOException {
    router = bed.start(folder, "xdp", routesTo(bed.east()) + LONG);
    awaitBoth("east");
    router.kill();
    try (ServerSocket taken =
        bed.router().call(() -> new ServerSocket(0, 1, InetAddress.ofLiteral("127.0.0.1")))) {
      String config =
          LONG
              + "[fpm]\nlisten = "
              + taken.getLocalPort()
              + "\n"
              + Bed.ports("xdp", "west", "east", "south");
      assertThat(
              RouterProcess.launch(
                      Files.createDirectory(folder.resolve("next")),
                      config,
                      Bed.inside(bed.router()))
                  .exitStatus())
          .isOne();
    }
    awaitBoth("east");
    assertThat(bed.router().ip("rule show")).contains("iif west");
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void itEndsByItself(boolean killed) throws IOException {
    router = bed.start(folder, "xdp", routesTo(bed.east()) + "[forwarding]\nlinger = \"1s\"\n");
    awaitBoth("east");
    if (killed) {
      router.kill();
    } else {
      assertThat(router.stop()).isZero();
    }
    awaitBoth(Traffic.LOST);
  }

  @Test
  void aCommandRemovesItButNotUnderARouter() throws IOException {
    router = bed.start(folder, "xdp", routesTo(bed.east()) + LONG);
    assertThat(lingerStop().output()).contains("a router runs on", "west");
    awaitBoth("east");
    router.stop();
    awaitBoth("east");
    assertThat(lingerStop().checked()).contains("removed the program from west, east, south");
    awaitBoth(Traffic.LOST);
    assertThat(bed.router().ip("link show", "rule show"))
        .doesNotContain("xdp", "altname", "blackhole");
    assertThat(bed.router().run("ethtool", "-k", "west")).contains("rx-vlan-offload: on");
    assertThat(lingerStop().checked()).contains("no program lingers");
  }

  @Test
  void aRouterWithoutLingerRemovesIt() throws IOException {
    router = bed.start(folder, "xdp", routesTo(bed.east()) + LONG);
    router.kill();
    router = bed.start(folder, "xdp", routesTo(bed.south()));
    awaitBoth("south");
    router.kill();
    awaitBoth(Traffic.LOST);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void filtersHoldMeanwhile(boolean besideLinux) throws IOException {
    String filter = "filter = [\"drop to " + far(Family.IPV4, 1) + "\"]\n";
    String head = besideLinux ? LONG + "beside_linux = true\n" : routesTo(bed.east()) + LONG;
    bed.setLinuxForwarding(besideLinux);
    bed.router()
        .ip("route add " + Bed.farCover(Family.IPV4) + " via " + bed.east().address(Family.IPV4));
    router =
        RouterProcess.start(
            folder, head + Bed.ports("xdp", "east", "west") + filter, Bed.inside(bed.router()));
    traffic.await(far(Family.IPV4, 0), "east");
    router.kill();
    traffic.assertBlocked(far(Family.IPV4, 1), far(Family.IPV4, 0));
    assertThat(traffic.hostOfOne(far(Family.IPV4, 0))).isEqualTo("east");
  }

  @Test
  void besideLinuxAFilterEndsWithTheTime() throws IOException {
    bed.setLinuxForwarding(true);
    bed.router()
        .ip("route add " + Bed.farCover(Family.IPV4) + " via " + bed.east().address(Family.IPV4));
    String config =
        "[forwarding]\nbeside_linux = true\nlinger = \"1s\"\n"
            + Bed.ports("xdp", "east", "west")
            + "filter = [\"drop to "
            + far(Family.IPV4, 0)
            + "\"]\n";
    router = RouterProcess.start(folder, config, Bed.inside(bed.router()));
    traffic.assertBlocked(far(Family.IPV4, 0), far(Family.IPV4, 1));
    router.kill();
    traffic.await(far(Family.IPV4, 0), "east");
  }

  private LabProcess.Result lingerStop() throws IOException {
    return bed.router()
        .attempt(Trieway.PATIENCE, Trieway.commandLine("linger", "stop").toArray(String[]::new));
  }

  private static String routesTo(Site site) {
    return Bed.routes(
        Stream.of(Family.values())
            .map(family -> Bed.farCover(family) + " via " + site.address(family))
            .toList());
  }

  private void awaitBoth(String host) {
    for (String address : BOTH) {
      traffic.await(address, host);
    }
  }

  @Test
  void withoutATableTheNextRouterTakesOverOnlyWhenTheTimeIsUp() throws IOException {
    String waiting = LONG + "[fpm]\nstart_wait = '100ms'\n";
    router = bed.start(folder, "xdp", routesTo(bed.east()) + "[forwarding]\nlinger = '6s'\n");
    router.stop();
    router = bed.start(folder, "xdp", waiting);
    Trieway.await(
        "the takeover, or a program that had ended",
        () -> !router.run("health").out().contains("last router"));
    traffic.await(bed.east().address(Family.IPV4), "east");
    assertThat(router.run("health").out()).startsWith("unhealthy").contains("no table");
  }

  @Test
  void emptyRouteFilesReplaceNoTable() throws IOException {
    router = bed.start(folder, "xdp", routesTo(bed.east()) + LONG);
    awaitBoth("east");
    router.stop();
    Path table = Files.writeString(folder.resolve("table.txt"), "");
    router = bed.start(folder, "xdp", "route_files = ['table.txt']\n" + LONG);
    assertThat(router.run("health").out())
        .startsWith("unhealthy")
        .contains("give no routes", "last router");
    awaitBoth("east");
    Files.writeString(table, BOTH[0] + " via 198.18.3.2\n");
    router.run("reload").ok();
    traffic.await(BOTH[0], "south");
  }

  @Test
  void leftoversAreNamedAndAnyStartRemovesThoseThatNoRouterAnswersFor(@TempDir Path other)
      throws IOException {
    router =
        RouterProcess.start(
            folder, LONG + Bed.ports("xdp", "west", "east"), Bed.inside(bed.router()));
    router.stop();
    bed.router().ip("rule add iif gone blackhole priority 32765 protocol 210");
    String beside = "[forwarding]\nbeside_linux = true\n" + Bed.ports("xdp", "west");
    String[] names = {
      "has left on west: an XDP program, routing rules",
      "has left on east: an XDP program, routing rules",
      "has left on gone: routing rules",
      "linger stop"
    };
    assertThat(bed.trieway("check", RouterProcess.writeConfig(folder, beside).toString()).err())
        .contains(names);
    assertThat(bed.trieway(router.arguments("health")).out()).contains(names);

    router = RouterProcess.start(folder, beside, Bed.inside(bed.router()));
    assertThat(bed.router().ip("link show east", "rule show"))
        .doesNotContain("xdp", "altname", "blackhole");
    try (RouterProcess second =
        RouterProcess.start(other, LONG + Bed.ports("xdp", "south"), Bed.inside(bed.router()))) {
      assertThat(bed.router().ip("link show west")).contains("xdp", "trieway-vlan");
      second.kill();
    }
    Trieway.await("the health", () -> router.run("health").out().contains("on south"));
  }

  @ParameterizedTest
  @ValueSource(strings = {"", LONG})
  void anInterfaceThatLeavesTheNamespaceLeavesOurProgramBehind(String linger) throws IOException {
    router = bed.start(folder, "xdp", routesTo(bed.east()) + linger);
    Namespace abroad = bed.network().lab().namespace("abroad");
    bed.router().ip("link set east netns " + abroad.name());
    Trieway.await(
        "the program to go",
        () ->
            !Trieway.exec("", abroad.command(List.of("ip", "link")))
                .ok()
                .matches("(?s).*(xdp|trieway-[1v]).*"));
    abroad.ip("link set east netns " + bed.router().name());
    bed.router().ip("link set east up", "address add 198.18.2.1/24 dev east");
    traffic.await(BOTH[0], "east");
  }

  @Test
  void aSmallPartOfTheFormerTableIsNotEnoughAndAReloadDoesNotEndTheWait() throws Exception {
    String settings = LONG + "[kernel]\nroutes = true\nstart_wait = '100ms'\n";
    String[] table =
        IntStream.range(0, 100)
            .mapToObj(i -> "route add 198.19." + i + ".0/24 via 198.18.2.2")
            .toArray(String[]::new);
    bed.router().ip(table);
    router = bed.start(folder, "xdp", settings);
    traffic.await(BOTH[0], "east");
    Trieway.await(
        "the note",
        () ->
            Trieway.exec("", List.of(Bed.inside(bed.router(), "ip", "link")))
                .ok()
                .contains("-routes-10"));
    router.kill();
    bed.router().ip("route flush via 198.18.2.2", "route add 198.19.0.0/16 via 198.18.3.2");
    router = bed.start(folder, "xdp", settings);
    RouterProcess.writeConfig(
        folder, settings + Bed.ports("xdp", "east", "south", "lan") + "interface = 'west'\n");
    router.run("reload").ok();
    // Longer than the quiet time after which a table counts as complete.
    Thread.sleep(2500);
    assertThat(traffic.hostOfOne(BOTH[0])).isEqualTo("east");
    assertThat(router.run("health").out()).contains("last router");

    RouterProcess.writeConfig(
        folder, settings.replace("'100ms'", "0") + Bed.ports("xdp", "east", "south", "west"));
    router.run("reload").ok();
    traffic.await(BOTH[0], "south");
  }
}
