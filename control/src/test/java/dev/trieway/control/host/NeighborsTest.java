package dev.trieway.control.host;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.host.ports.NeighborRequests;
import dev.trieway.control.netlink.NeighborMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.routing.nexthop.Gateway;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.linux.NetworkDevice;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What the router asks of Linux's neighbour cache, and so sends on the link. */
@Tag("slow")
final class NeighborsTest {
  private static final String FAR = Bed.far(Family.IPV4, 0);

  @TempDir private Path folder;
  @AutoClose private Bed bed;

  @BeforeEach
  void build() throws IOException {
    bed = Bed.create("ethtool", "nft");
  }

  @ParameterizedTest
  @ValueSource(strings = {"packet", "kernel"})
  void onlyStaleNeighborsThatAreInUseAreVerified(String type) throws IOException {
    bed.router().sysctl("net.ipv4.neigh.east.delay_first_probe_time", "0");
    bed.router().sysctl("net.ipv6.neigh.east.delay_first_probe_time", "0");
    bed.router().sysctl("net.ipv4.neigh.south.delay_first_probe_time", "0");
    try (RouterProcess router =
            bed.start(folder, type, Bed.routes(List.of(FAR + " via 198.18.3.2")));
        Traffic traffic = bed.traffic()) {
      Trieway.await("the gateway", () -> state(router, "198.18.3.2").equals("reachable"));
      List<String> idle = IntStream.range(10, 110).mapToObj(i -> "198.18.2." + i).toList();
      makeStale(idle, "east", "02:00:00:00:00:09");
      makeStale(List.of("198.18.2.2", "2001:2:0:2::2"), "east", bed.east().host().mac("eth0"));
      makeStale(List.of("198.18.3.2"), "south", bed.south().host().mac("eth0"));
      for (String used : List.of("198.18.2.2", "2001:2:0:2::2")) {
        Trieway.await(
            used,
            () ->
                traffic.hostOfOne(used).equals("east") && state(router, used).equals("reachable"));
      }
      assertThat(bed.router().ip("neighbor show nud stale").lines().map(line -> line.split(" ")[0]))
          .containsAll(idle)
          .contains("198.18.3.2");
      Trieway.await(
          "the gateway's use",
          () ->
              traffic.hostOfOne(FAR).equals("south")
                  && state(router, "198.18.3.2").equals("reachable"));
    }
  }

  /** The gateway is probed, since another prefix could leave it. */
  @Test
  void aPrefixWithoutAnotherPathStaysWithAGatewayThatIgnoresArp() throws Exception {
    String other = Bed.far(Family.IPV4, 1);
    String routes =
        Bed.routes(
            List.of(FAR + " via 198.18.2.2", other + " via 198.18.2.2 backup via 198.18.3.2"));
    try (RouterProcess router =
            bed.start(folder, "kernel", routes + "[forwarding]\ngateway_timeout = '600ms'\n");
        Traffic traffic = bed.traffic()) {
      traffic.await(FAR, "east");
      Traffic.Stream stream = traffic.stream(FAR);
      bed.east().host().sysctl("net.ipv4.conf.eth0.arp_ignore", "8");
      traffic.await(other, "south");
      assertThat(router.run("route get " + FAR).ok())
          .contains("via 198.18.2.2 dev east", "no other path lives");
      assertThat(stream.finish()).containsOnlyKeys("east");
    }
  }

  @Test
  void anEntryThatIsSetByHandIsLeftAloneOrPutBack() throws IOException {
    String set = "neighbor replace 198.18.2.9 dev east lladdr 02:00:00:00:00:09 nud permanent";
    int index = bed.router().call(() -> NetworkDevice.find("east")).index();
    Gateway neighbor = new Gateway("east", Address.parse("198.18.2.9"));
    try (NetlinkSocket kernel = bed.router().call(NetlinkSocket::forRequests)) {
      NeighborRequests requests = new NeighborRequests(kernel);
      bed.router().ip(set);
      String before = bed.router().ip("neighbor show 198.18.2.9");
      NeighborMessage entry = NeighborMessage.of(kernel, index, neighbor.address());
      requests.use(neighbor, index);
      requests.move(neighbor, entry, NeighborMessage.State.PROBE);
      assertThat(bed.router().ip("neighbor show 198.18.2.9"))
          .isEqualTo(before)
          .contains("PERMANENT");

      // As if it had been set between the reading and the request
      bed.router().ip("neighbor del 198.18.2.9 dev east");
      requests.use(neighbor, index);
      requests.onNotification(neighbor, entry);
      requests.notificationsDrained();
      assertThat(bed.router().ip("neighbor show 198.18.2.9")).isEqualTo(before);
    }
  }

  private void makeStale(List<String> addresses, String device, String mac) throws IOException {
    bed.router()
        .ip(
            addresses.stream()
                .map(address ->
                    "neighbor replace %s dev %s lladdr %s nud stale"
                        .formatted(address, device, mac))
                .toArray(String[]::new));
  }

  private static String state(RouterProcess router, String address) {
    return router
        .run("neighbor show")
        .ok()
        .lines()
        .filter(line -> line.startsWith(address + " "))
        .map(line -> line.split(" +")[3])
        .findFirst()
        .orElse("");
  }
}
