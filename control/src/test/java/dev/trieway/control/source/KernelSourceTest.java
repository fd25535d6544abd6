package dev.trieway.control.source;

import static dev.trieway.control.host.Bed.far;
import static dev.trieway.control.host.Bed.farPrefix;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.host.Bed;
import dev.trieway.control.host.Traffic;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Deadline;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Plain {@code ip route} steers the router. */
@Tag("slow")
final class KernelSourceTest {
  private static final int CONNECTED_ROUTES = 6;

  private static Bed bed;
  private static RouterProcess router;
  private static Traffic traffic;
  private static Watched kernel;
  private static boolean copiedBeforeReady;

  @BeforeAll
  static void start(@TempDir Path folder) throws IOException {
    bed = Bed.create();
    ip("route add 198.19.9.0/24 via 198.18.2.2");
    router = bed.start(folder, "packet", "[kernel]\nroutes = true\ntables = [\"main\", 1000]\n");
    kernel = new Watched(router, "kernel");
    copiedBeforeReady = kernel.count("routes") == CONNECTED_ROUTES + 1;
    ip("route del 198.19.9.0/24");
    traffic = bed.traffic();
  }

  @AfterAll
  static void stop() throws IOException {
    try (Bed _ = bed;
        Traffic _ = traffic) {
      if (router != null) {
        assertThat(router.stop()).isZero();
      }
    }
  }

  @AfterEach
  void flushingLeavesOnlyTheConnectedRoutes() throws IOException {
    ip("nexthop flush");
    for (String family : List.of("-4", "-6")) {
      bed.router().run("ip", family, "route", "flush", "table", "all", "proto", "boot");
    }
    kernel.await("routes", CONNECTED_ROUTES);
  }

  @Test
  void theFirstCopyIsThereWhenTheRouterIsReady() {
    assertThat(copiedBeforeReady).isTrue();
    assertThat(kernel.stats().get("connected").asBoolean()).isTrue();
  }

  /** Linux joins routes through gateways into one, unless they come from advertisements. */
  @Test
  void theHigherPreferenceWinsAndARouteEndsWhenItExpires() throws IOException {
    String prefix = farPrefix(Family.IPV6, 0);
    String address = far(Family.IPV6, 0);
    ip(
        "nexthop add id 1 via " + bed.east().address(Family.IPV6) + " dev east",
        "nexthop add id 2 via " + bed.south().address(Family.IPV6) + " dev south",
        "route add " + prefix + " nhid 1 pref low",
        "route append " + prefix + " nhid 2 pref high");
    assertThat(bed.router().ip("route get " + address)).contains("dev south");
    traffic.await(address, "south");

    bed.router().sysctl("net.ipv6.route.gc_interval", "3600");
    ip("route add " + address + " via " + bed.east().address(Family.IPV6) + " expires 2");
    kernel.await("routes", CONNECTED_ROUTES + 3);
    kernel.await("routes", CONNECTED_ROUTES + 2);
    assertThat(bed.router().run("ip", "-6", "route", "show", address)).contains("expires");
    traffic.await(address, "south");
  }

  @ParameterizedTest
  @EnumSource
  void metricsMultipathAndDiscardRoutes(Family family) throws IOException {
    String prefix = farPrefix(family, 0);
    String east = " via " + bed.east().address(family);
    String south = " via " + bed.south().address(family);
    ip("route add " + prefix + south + " metric 20", "route add " + prefix + east + " metric 10");
    traffic.await(far(family, 0), "east");
    ip("route del " + prefix + " metric 10");
    traffic.await(far(family, 0), "south");
    ip(
        "route replace "
            + prefix
            + " metric 20 nexthop"
            + east
            + " weight 3 nexthop"
            + south
            + " weight 2");
    traffic.await(far(family, 0), "east", "south");
    assertThat(kernel.routes())
        .anyMatch(route -> route.matches(".*east weight 3.*south weight 2.*"));
    for (String type : List.of("blackhole ", "unreachable ", "prohibit ")) {
      ip("route replace " + type + prefix + " metric 5");
      kernel.awaitRoute(type + prefix);
    }
    traffic.await(far(family, 0), Traffic.LOST);
  }

  @ParameterizedTest
  @EnumSource
  void nexthopObjectsChangeAndGoWithoutAWordAboutTheirRoutes(Family family) throws IOException {
    bed.router().sysctl("net.ipv4.nexthop_compat_mode", "0");
    ip(
        "nexthop add id 1 via " + bed.east().address(family) + " dev east",
        "nexthop add id 2 via " + bed.south().address(family) + " dev south",
        "nexthop add id 3 group 1",
        "route add " + farPrefix(family, 0) + " nhid 3");
    traffic.await(far(family, 0), "east");
    ip("nexthop replace id 3 group 1/2");
    traffic.await(far(family, 0), "east", "south");
    ip("nexthop del id 1");
    traffic.await(far(family, 0), "south");
    ip("nexthop del id 3");
    kernel.await("routes", CONNECTED_ROUTES);
  }

  @Test
  void noticesRoutesThatGoWithTheirAddressOrTheirLink() throws IOException {
    ip(
        "address add 198.18.9.1/32 dev lo",
        "route add 198.19.0.0/24 via 198.18.2.2",
        "route add 198.19.1.0/24 via 198.18.3.2 src 198.18.9.1");
    kernel.await("routes", CONNECTED_ROUTES + 2);
    ip("address del 198.18.9.1/32 dev lo");
    kernel.await("routes", CONNECTED_ROUTES + 1);
    bed.router().sysctl("net.ipv6.conf.east.keep_addr_on_down", "1");
    ip("link set east down", "link set east up");
    Trieway.await("the route to go", () -> !kernel.routes().toString().contains("198.19.0.0"));
  }

  @Test
  void followsOnlyTheChosenTablesAndRefusesWhatItCannotDo() throws IOException {
    long refused = kernel.count("refused");
    ip(
        "route add 198.19.0.0/24 via 198.18.2.2 table 77",
        "route add 2001:2:0:100::/64 from 2001:2:0:1::/64 via 2001:2:0:2::2",
        "route add 198.19.1.0/24 encap ip id 1 dst 198.18.2.2 dev east",
        "route add 198.19.2.0/24 dev lo",
        "route add throw 198.19.3.0/24",
        "route add 198.19.4.0/24 via inet6 2001:2:0:2::2 table 1000");
    kernel.awaitRoute("198.19.4.0/24");
    assertThat(kernel.routes())
        .hasSize(CONNECTED_ROUTES + 5)
        .anyMatch(r -> r.contains("table 1000"))
        .filteredOn(r -> r.startsWith("unreachable") && r.contains("# refused"))
        .hasSize(4);
    assertThat(router.log()).contains("refused 198.19.2.0/24: no next hop is on a port");
    assertThat(kernel.count("refused")).isGreaterThan(refused);
    assertThat(kernel.stats().get("refusals").fieldNames())
        .toIterable()
        .contains("source_specific", "encapsulation", "no_port", "route_type");
  }

  @Test
  void recoversFromAnOverrun() throws IOException {
    int count = 80_000;
    ip("route add 198.19.0.0/24 via 198.18.2.2");
    kernel.await("routes", CONNECTED_ROUTES + 1);
    router.signal("STOP");
    try {
      ip(
          IntStream.range(0, count)
              .mapToObj(i -> "route add blackhole " + Address.ipv4(0x0a000000 + i) + " table 1000")
              .toArray(String[]::new));
      ip("route del 198.19.0.0/24");
    } finally {
      router.signal("CONT");
    }
    kernel.await("routes", CONNECTED_ROUTES + count);
    assertThat(router.log()).contains("missed some of Linux's route changes");
    assertThat(router.run("route show source kernel").ok()).doesNotContain("198.19.0.0");
  }

  /** Few prefixes and metrics, so that routes often share a key. */
  @ParameterizedTest
  @EnumSource
  void afterRandomChangesOurCopyEqualsTheKernels(Family family) throws IOException {
    long seed = Long.getLong("trieway.seed", 7);
    System.out.println("seed " + seed);
    Random random = new Random(seed);
    for (int round = 0; round < 12; round++) {
      List<String> lines = new ArrayList<>();
      for (int i = random.nextInt(12); i >= 0; i--) {
        lines.add(randomChange(family, random));
      }
      try (var ip = bed.router().start("ip", "-force", "-batch", "-")) {
        ip.input(String.join("\n", lines) + "\n");
        ip.await(Trieway.PATIENCE);
      }
      String flag = family == Family.IPV4 ? "-4" : "-6";
      List<String> theirs =
          plain(bed.router().run("ip", flag, "-o", "route", "show", "proto", "boot"));
      Deadline deadline = Deadline.after(Trieway.PATIENCE.dividedBy(4));
      while (!ours().equals(theirs)) {
        deadline.pause("after " + lines + "\nwe have " + ours() + "\nLinux has " + theirs);
      }
    }
  }

  private static String randomChange(Family family, Random random) {
    String verb = List.of("add", "replace", "append", "prepend", "del").get(random.nextInt(5));
    String key = farPrefix(family, random.nextInt(2)) + " metric " + (1 + random.nextInt(2));
    List<String> vias =
        List.of(bed.west(), bed.east(), bed.south()).stream()
            .map(site -> " via " + site.address(family))
            .toList();
    int first = random.nextInt(3);
    return "route "
        + verb
        + switch (random.nextInt(6)) {
          case 0 -> " blackhole " + key;
          case 1 -> " " + key + " dev east";
          case 2 ->
              " " + key + " nexthop" + vias.get(first) + " nexthop" + vias.get((first + 1) % 3);
          default -> " " + key + vias.get(first);
        };
  }

  private static List<String> ours() {
    return plain(router.run("route show source kernel").ok()).stream()
        .filter(route -> route.startsWith("198.19.") || route.startsWith("2001:2:0:10"))
        .toList();
  }

  /** The order of routes counts, and that of a route's next hops does not. */
  private static List<String> plain(String routes) {
    return routes.lines().map(line -> plain(RouteGrammar.parse(line.replace("\\", " ")))).toList();
  }

  private static String plain(Route route) {
    List<String> hops =
        route.attributes().nextHops().stream().map(Object::toString).sorted().toList();
    return String.join(
        " ",
        route.prefix().toString(),
        "metric " + route.attributes().metric(),
        route.attributes().type().discards() ? "discard" : hops.toString());
  }

  private static void ip(String... lines) throws IOException {
    bed.router().ip(lines);
  }
}
