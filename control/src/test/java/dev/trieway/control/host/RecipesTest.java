package dev.trieway.control.host;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.admin.Call;
import dev.trieway.control.metrics.Stats;
import dev.trieway.control.tools.lab.LabNetwork;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.lab.LabProcess;
import dev.trieway.forwarder.policy.RuleCount;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.agrona.CloseHelper;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The recipes of the manual, between real hosts. One router goes through them by reloads. */
@Tag("slow")
final class RecipesTest {
  private static final int PACKET_BYTES = 1000;

  @TempDir Path folder;

  private LabNetwork network;
  private LabNetwork.Site lan;
  private LabNetwork.Site wan;
  private RouterProcess router;

  @BeforeEach
  void connect() throws IOException {
    Bed.assumeUsable("ping", "iperf3", "ethtool", "nft");
    network = LabNetwork.create();
    lan = network.addSite("lan", 1);
    wan = network.addSite("wan", 2);
    LabNetwork.actAsNic(lan);
    LabNetwork.actAsNic(wan);
    lan.host().ip("address add 198.19.0.1 dev lo", "address add 2001:2:0:100::1 dev lo");
    wan.host().start("iperf3", "-s", "--forceflush").awaitOutput("listening", Trieway.PATIENCE);
  }

  @AfterEach
  void close() {
    CloseHelper.closeAll(router, network);
  }

  @Test
  void theRecipesForOneRouterWork() throws IOException {
    router =
        RouterProcess.start(
            folder, Recipe.named("Stop spoofed").block("toml"), Bed.inside(network.router()));
    assertSpoofingIsStopped();

    Recipe attack = follow("Block an attack");
    assertThat(reaches(Family.IPV4)).isTrue();
    assertThat(attack.runCommands(router, folder).getLast()).contains("drop from @attackers");
    assertDropped("filtered", () -> ping(Family.IPV4));

    follow("Limit a customer's rate");
    long startNs = System.nanoTime();
    RuleCount before = stats().filters().get(1);
    sendUntilOverLimit();
    RuleCount after = stats().filters().get(1);
    double seconds = (System.nanoTime() - startNs) / 1e9;
    double passedBits =
        8.0
            * PACKET_BYTES
            * (after.packets() - after.dropped() - before.packets() + before.dropped());
    // Nothing is dropped before the burst of 500 ms is spent, however slowly the packets come.
    assertThat(passedBits).isBetween(10e6 * 0.49, 10e6 * (0.51 + seconds));

    follow("Fit a PPPoE line");
    // iperf3 gives the MSS less 12 bytes of timestamps.
    assertThat(lan.host().run("iperf3", "-c", wan.address(Family.IPV4), "-n", "1M", "-V"))
        .contains("TCP MSS: 1440");
    assertThat(lan.host().run("iperf3", "-c", wan.address(Family.IPV6), "-n", "1M", "-V"))
        .contains("TCP MSS: 1420");

    Recipe talkers = follow("Find the top talkers");
    try (LabProcess _ =
        lan.host()
            .start(
                "iperf3",
                "-c",
                wan.address(Family.IPV4),
                "-u",
                "-b",
                "40M",
                "-l",
                "500",
                "-t",
                "100")) {
      long received = stats().received();
      Trieway.await("iperf3's traffic", () -> stats().received() > received + 1000);
      List<String> outputs = talkers.runCommands(router, folder);
      assertThat(outputs.get(1))
          .containsPattern("SOURCE .*\n198.18.1.2 ")
          .containsPattern("DESTINATION PORT.*\nudp/5201 ")
          .contains("one packet in 100");
      assertThat(Files.size(folder.resolve("some.pcapng"))).isGreaterThan(20 * 500);
      Trieway.await(
          "the kernel path to have most packets",
          () -> Bed.taken(router, "kernel") > 10 * Bed.taken(router, "general"));
    }

    follow("Blackhole by remote trigger").runCommands(router, folder);
    assertDropped(
        "blackhole",
        () ->
            wan.host().attempt(Trieway.PATIENCE, "ping", "-c1", "-W0.2", lan.address(Family.IPV4)));
    assertDropped(
        "reverse_path",
        () ->
            wan.host().attempt(Trieway.PATIENCE, "ping", "-c1", "-W0.2", lan.address(Family.IPV6)));
  }

  @Test
  void besideLinuxAFilterCoversWhatLinuxForwards() throws IOException {
    network.router().sysctl("net.ipv4.ip_forward", "1");
    network.router().sysctl("net.ipv6.conf.all.forwarding", "1");
    network
        .router()
        .run(
            "nft",
            "add table inet own; add chain inet own transit { type filter hook forward priority 0; }; add rule inet own transit counter");
    router =
        RouterProcess.start(
            folder,
            "forwarding.beside_linux = true\n" + Recipe.named("Stop spoofed").block("toml"),
            Bed.inside(network.router()));

    assertSpoofingIsStopped();
    assertThat(stats().sent()).isZero();
    assertThat(network.router().run("nft", "list", "ruleset")).doesNotContain("packets 0 ");
  }

  /** Sends UDP from the LAN as fast as it can, until the limit has dropped a thousand packets. */
  private void sendUntilOverLimit() throws IOException {
    InetSocketAddress discard = new InetSocketAddress(wan.address(Family.IPV4), 9);
    try (DatagramChannel sender = lan.host().call(DatagramChannel::open)) {
      Deadline deadline = Deadline.after(Trieway.PATIENCE);
      while (stats().filters().get(1).dropped() < 1000) {
        for (int i = 0; i < 2000; i++) {
          sender.send(ByteBuffer.allocate(PACKET_BYTES - 28), discard);
        }
        deadline.pause("the limit drops too little");
      }
    }
  }

  private void assertSpoofingIsStopped() throws IOException {
    for (Family family : Family.values()) {
      assertThat(reaches(family)).isTrue();
      assertDropped("filtered", () -> ping(family, "-I", Bed.far(family, 0)));
      wan.host().run("ping", "-c1", "-w30", lan.gateway(family));
    }
    // The host's own traffic meets no filter, though this source is not allowed in transit.
    network.router().ip("route add 198.19.0.1 via " + lan.address(Family.IPV4));
    lan.host().run("ping", "-c1", "-w30", "-I", "198.19.0.1", lan.gateway(Family.IPV4));
  }

  private interface Attempt {
    LabProcess.Result make() throws IOException;
  }

  private void assertDropped(String reason, Attempt attempt) throws IOException {
    long before = stats().drops().get(reason);
    assertThat(attempt.make().succeeded()).isFalse();
    Trieway.await("a drop as " + reason, () -> stats().drops().get(reason) > before);
  }

  private boolean reaches(Family family) throws IOException {
    return ping(family, "-w30").succeeded();
  }

  private LabProcess.Result ping(Family family, String... options) throws IOException {
    List<String> command = new ArrayList<>(List.of("ping", "-c1", "-W0.2", wan.address(family)));
    command.addAll(List.of(options));
    return lan.host().attempt(Trieway.PATIENCE, command.toArray(String[]::new));
  }

  private Recipe follow(String title) throws IOException {
    Recipe recipe = Recipe.named(title);
    RouterProcess.writeConfig(folder, recipe.block("toml"));
    router.run("reload").ok();
    return recipe;
  }

  private Stats stats() {
    return router.client().call(Stats.CALL, Call.NOTHING);
  }
}
