package dev.trieway.control.host;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.tools.lab.LabNetwork;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A tun device as a port. socat carries its packets, through a Unix socket, to one in a host. */
@Tag("slow")
final class TunnelTest {
  @ParameterizedTest
  @ValueSource(strings = {"packet", "sockets"})
  void transitPassesBothWaysThroughALinkWithoutEthernet(String type, @TempDir Path folder)
      throws IOException {
    Bed.assumeUsable("socat", "ping", "iperf3", "ethtool");
    try (LabNetwork network = LabNetwork.create()) {
      LabNetwork.Site west = network.addSite("west", 1);
      LabNetwork.actAsNic(west);
      Namespace far = network.lab().namespace("far");
      Bed.ownFarAddresses(far);
      String wire = folder.resolve("wire") + ",socktype=5"; // SOCK_SEQPACKET
      tun(far, "UNIX-LISTEN:" + wire, 2, 1);
      far.ip("route add default dev tun0", "route add ::/0 dev tun0");
      tun(network.router(), "UNIX-CONNECT:" + wire + ",retry=100,interval=0.1", 1, 2);
      String routes =
          Bed.routes(
              List.of(
                  Bed.farCover(Family.IPV4) + " via 198.18.9.2",
                  Bed.farCover(Family.IPV6) + " via 2001:2:0:9::2"));
      String refused =
          Trieway.exec(
                  "",
                  network
                      .router()
                      .command(
                          Trieway.commandLine(
                              "check",
                              RouterProcess.writeConfig(folder, Bed.ports("xdp", "tun0"))
                                  .toString())))
              .failed(2);
      assertThat(refused).contains("type = \"packet\"");

      String config =
          routes
              + "[forwarding]\ngateway_timeout = '300ms'\n"
              + Bed.ports(type, "west")
              + Bed.ports("packet", "tun0")
              + "filter = ['drop from 198.19.1.1']\n";
      try (RouterProcess router =
          RouterProcess.start(folder, config, Bed.inside(network.router()))) {
        far.start("iperf3", "-s", "--forceflush").awaitOutput("listening", Trieway.PATIENCE);
        for (Family family : Family.values()) {
          String address = Bed.far(family, 0);
          assertThat(west.host().run("ping", "-c1", "-w30", address))
              .contains("ttl=63")
              .doesNotContain("DUP");
          assertThat(
                  west.host()
                      .attempt(Trieway.PATIENCE, "ping", "-c1", "-w30", "-Mdo", "-s1400", address)
                      .output())
              .containsPattern("mtu ?= ?1400");
          west.host().run("iperf3", "-c", address, "-n", "1M", "--bidir");
        }
        west.host().run("ping", "-c1", "-w30", "198.18.9.2");
        far.run("ping", "-c1", "-w30", "198.18.9.1");
        assertThat(
                far.attempt(
                        Trieway.PATIENCE,
                        "ping",
                        "-c1",
                        "-W0.3",
                        "-I",
                        "198.19.1.1",
                        west.address(Family.IPV4))
                    .succeeded())
            .isFalse();
        assertThat(Bed.awaitDrops(router, "filtered")).isOne();
        assertThat(router.log()).doesNotContain("does not answer");
      }
    }
  }

  /** IPv4 has a peer address, as PPP gives it. */
  private static void tun(Namespace side, String wire, int number, int peer) throws IOException {
    side.ip(
        "tuntap add tun0 mode tun",
        "link set tun0 mtu 1400 up",
        "address add 198.18.9.%d peer 198.18.9.%d dev tun0".formatted(number, peer),
        "address add 2001:2:0:9::%d/64 dev tun0 nodad".formatted(number));
    side.start("socat", "TUN,tun-name=tun0,iff-no-pi", wire);
    side.awaitUp("tun0");
  }
}
