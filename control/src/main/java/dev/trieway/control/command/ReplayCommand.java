package dev.trieway.control.command;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.config.problem.Problems;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import dev.trieway.control.metrics.Stats;
import dev.trieway.control.router.ConfigInput;
import dev.trieway.control.router.Router;
import dev.trieway.control.tools.replay.OfflinePorts;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.port.pcap.PcapPort;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    name = "replay",
    description = {
      "Send a capture through a config, offline.",
      "It writes one capture for each port, and opens no socket or interface."
    })
public final class ReplayCommand extends Subcommand {
  private static final int WAITING_POLL_MS = 20;

  @Parameters(index = "0", paramLabel = "CONFIG", description = "The TOML file.")
  private Path file = Path.of("");

  @Parameters(index = "1", paramLabel = "CAPTURE", description = "A pcap or pcapng file.")
  private Path capture = Path.of("");

  @Option(
      names = "--port",
      paramLabel = "NAME",
      description = "The port that receives the capture. Default: the first.")
  private @Nullable String port;

  @Option(
      names = "--out",
      paramLabel = "FOLDER",
      description = "Where PORT.pcap is written for each port. Default: ./replayed.")
  private Path folder = Path.of("replayed");

  @Override
  protected void run() throws IOException, InterruptedException {
    ConfigInput input = ConfigInput.offline(file, new Problems());
    Config config = input.config();
    if (Files.notExists(capture)) {
      throw Failure.badInput(capture + ": no such file");
    }
    OfflinePorts ports = new OfflinePorts(config, entry(config), capture, folder);
    ports.prepare();
    warnOfLinuxAddresses(config);
    Stats stats;
    List<Port> opened;
    try (Router router = Router.startOffline(ports.config(), input, ports)) {
      router.loop().await(() -> input.warnOfUnresolved(router.routing()));
      input.logWarnings();
      opened = router.dataplane().ports();
      stats = play(router, ports.entry());
    }
    for (Port each : opened) {
      IOException incomplete = ((PcapPort) each.driver()).writeFailure();
      if (incomplete != null) {
        throw incomplete;
      }
    }
    if (json()) {
      printJson(stats);
    } else {
      print(stats, ports);
    }
  }

  private String entry(Config config) {
    List<String> names =
        config.ports().stream()
            .filter(each -> !(each.type() instanceof PortType.Vlan))
            .map(PortConfig::name)
            .toList();
    if (names.isEmpty()) {
      throw Failure.badInput(file + " has no port to receive the capture");
    }
    if (port != null && !names.contains(port)) {
      throw Failure.badInput(
          "--port is one of " + String.join(", ", names) + ", not '" + port + "'");
    }
    return port != null ? port : names.getFirst();
  }

  private static void warnOfLinuxAddresses(Config config) {
    for (PortConfig each : config.ports()) {
      if (each.linuxInterface() != null && each.addresses().isEmpty()) {
        Log.warn(
            "port "
                + each.name()
                + ": a replay does not ask Linux for its addresses, so its"
                + " gateways are out of reach; write `addresses` in the config");
      }
    }
  }

  private Stats play(Router router, String entry) throws InterruptedException {
    PcapPort driver = (PcapPort) Objects.requireNonNull(router.dataplane().port(entry)).driver();
    driver.play().join();
    // Packets for an unknown neighbour are dropped when their wait runs out.
    while (router.dataplane().counters().waiting() > 0) {
      Thread.sleep(WAITING_POLL_MS);
    }
    return router.monitor().stats();
  }

  private void print(Stats stats, OfflinePorts ports) {
    out().println(StatsText.totals(stats));
    TextTable sent = new TextTable("PORT", "RX", "TX", "FILE");
    for (Stats.Port each : stats.ports()) {
      sent.row(
          each.name(),
          each.counters().get("rx_packets"),
          each.counters().get("tx_packets"),
          ports.output(ports.original().port(each.name()).orElseThrow()));
    }
    sent.printAsSection(out());
    TextTable drops = new TextTable("DROP", "PACKETS", "MEANING");
    for (DropReason reason : DropReason.values()) {
      long count = stats.drops().getOrDefault(reason.label(), 0L);
      if (count > 0) {
        drops.row(reason.label(), count, reason.description());
      }
    }
    drops.printAsSection(out());
  }
}
