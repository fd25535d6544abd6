package dev.trieway.control.router;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.UdpPeer;
import dev.trieway.control.tools.PrivateLoopback;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.lab.Lab;
import dev.trieway.forwarder.lab.LabProcess;
import java.io.InputStream;
import java.net.InetSocketAddress;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Filters and samples as an operator meets them, on loopback. */
@Tag("slow")
final class FiltersTest {
  private static final String ROUTES = "routes = ['0.0.0.0/0 dev east', '::/0 dev east']\n";

  @TempDir Path folder;

  @AutoClose final UdpPeer west = new UdpPeer("west");
  @AutoClose final UdpPeer east = new UdpPeer("east");
  @AutoClose final UdpPeer south = new UdpPeer("south");

  @Test
  void everyViewNamesTheRuleAndAReloadSwapsIt() throws Exception {
    Path list =
        Files.writeString(folder.resolve("victims.txt"), "198.19.1.0/24\n2001:2:0:1::/64\n");
    String metrics = PrivateLoopback.text(PrivateLoopback.next());
    String config =
        ROUTES
            + "metrics.listen = '"
            + metrics
            + "'\nsets.victims = { path = 'victims.txt' }\n"
            + east.toml()
            + west.toml()
            + "filter = ['accept proto tcp tcp-flags ack', 'drop to @victims']\n";
    try (RouterProcess router = RouterProcess.start(folder, config)) {
      List.of("198.19.1.1", "2001:2:0:1::1", "198.19.2.1").forEach(west::send);
      assertThat(east.receive()).isEqualTo("198.19.2.1");

      assertThat(router.run("filter show west").ok())
          .containsPattern("west +2 +2 +76 +2 +drop to @victims")
          .containsPattern("victims +1 +1");
      assertThat(router.run("filter show north").failed(2)).contains("no port 'north'");
      assertThat(router.run("route get 198.19.1.1 iif west ipproto tcp").ok())
          .contains("198.19.1.1 filtered", "west rule 2: drop to @victims (2 packets so far)");
      assertThat(router.run("route get 198.19.1.1 iif west ipproto tcp tcp-flags ack").ok())
          .contains("198.19.1.1 dev east", "west rule 1");
      try (InputStream page = URI.create("http://" + metrics + "/metrics").toURL().openStream()) {
        assertThat(new String(page.readAllBytes(), UTF_8))
            .contains(
                "trieway_filter_dropped_total{port=\"west\",number=\"2\",rule=\"drop to @victims\"} 2",
                "port=\"west\",reason=\"filtered\"} 2");
      }

      Files.writeString(list, "198.19.2.0/24\n");
      RouterProcess.writeConfig(folder, config + south.toml() + "filter = ['drop ipv4']\n");
      assertThat(router.run("reload").ok()).contains("filters");
      List.of("198.19.2.1", "198.19.1.1").forEach(west::send);
      assertThat(east.receive()).isEqualTo("198.19.1.1");
      List.of("198.19.1.1", "2001:2:0:1::1").forEach(south::send);
      assertThat(east.receive()).isEqualTo("2001:2:0:1::1");
      assertThat(router.run("filter show --json").json().at("/rules/2/dropped").asInt())
          .isEqualTo(3);

      Files.writeString(list, "198.19.2.0/33\n");
      assertThat(router.run("reload").failed(2)).contains("victims.txt:1");
      assertThat(whileSending(router, "trace -c 1", "198.19.2.1").ok())
          .containsPattern("filter +west rule 2: drop to @victims")
          .contains("filtered");

      Path capture = folder.resolve("some.pcapng");
      long before = router.run("stats --json").json().get("received").asLong();
      assertThat(
              whileSending(router, "capture " + capture + " -c 20 --sample 50 --json", "198.19.2.1")
                  .json()
                  .get("packets")
                  .asInt())
          .isEqualTo(20);
      assertThat(router.run("stats --json").json().get("received").asLong() - before)
          .isGreaterThan(200);
    }
  }

  @Test
  void aStockCollectorReadsTheSamplesAndTheCounters() throws Exception {
    assumeTrue(Lab.isInstalled("sfacctd"), "pmacct is not installed");
    InetSocketAddress sflow = PrivateLoopback.next();
    Path counters = folder.resolve("counters.json");
    Path settings =
        Files.writeString(
            folder.resolve("sfacctd.conf"),
            """
            sfacctd_ip: %s
            sfacctd_port: %d
            sfacctd_counter_file: %s
            plugins: print
            aggregate: src_host, dst_host, dst_port, in_iface, out_iface, peer_dst_ip, sampling_rate
            use_ip_next_hop: true
            print_output: csv
            print_refresh_time: 1
            """
                .formatted(sflow.getAddress().getHostAddress(), sflow.getPort(), counters));
    String config =
        "routes = ['198.19.0.0/16 via 198.18.1.2 dev east', '2001:2::/48 via 2001:2:0:9::2 dev east']\n"
            + "[sflow]\ncollector = '"
            + PrivateLoopback.text(sflow)
            + "'\nrate = 1\ninterval = '1s'\n"
            + east.toml()
            + "addresses = ['198.18.1.1/24', '2001:2:0:9::1/64']\n"
            + west.toml();
    try (LabProcess collector =
            LabProcess.start(new ProcessBuilder("sfacctd", "-f", settings.toString()));
        RouterProcess router = RouterProcess.start(folder, config)) {
      collector.awaitOutput("waiting for sFlow data", Trieway.PATIENCE);
      for (String destination : List.of("198.19.0.7", "2001:2:0:1::7")) {
        west.send(destination);
        assertThat(east.receive()).isEqualTo(destination);
      }
      collector.awaitOutput(
          "198.18.1.2,1000002,1000001,198.18.0.2,198.19.0.7,9,1,1,28", Trieway.PATIENCE);
      collector.awaitOutput(
          "2001:2:0:9::2,1000002,1000001,2001:2::2,2001:2:0:1::7,9,1,1,48", Trieway.PATIENCE);
      Deadline deadline = Deadline.after(Trieway.PATIENCE);
      while (!Files.exists(counters)
          || !Files.readString(counters)
              .matches(
                  "(?s).*\"ifIndex\": 1000002,[^}]*\"ifInOctets\": 76, \"ifInUcastPkts\": 2,.*")) {
        deadline.pause("the collector has not got the counters");
      }
      assertThat(Files.readString(counters))
          .contains("\"ifOutOctets\": 76, \"ifOutUcastPkts\": 2,");
    }
  }

  private Trieway.Result whileSending(RouterProcess router, String command, String destination)
      throws Exception {
    CompletableFuture<Trieway.Result> result =
        CompletableFuture.supplyAsync(() -> router.run(command));
    Trieway.await(
        command,
        () -> {
          Collections.nCopies(50, destination).forEach(west::send);
          return result.isDone();
        });
    return result.get();
  }
}
