package dev.trieway.control.tools.replay;

import dev.trieway.config.Config;
import dev.trieway.config.ForwardingConfig;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.control.base.Failure;
import dev.trieway.control.router.Router;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.port.pcap.PcapPort;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;

/**
 * Puts capture files in the place of a config's ports. Nobody answers ARP offline, so a port stays
 * Ethernet only if it has static neighbours or VLANs; the others carry bare IP.
 *
 * @param entry the port that receives the capture
 */
public record OfflinePorts(Config original, String entry, Path capture, Path folder)
    implements Router.DriverFactory {
  /**
   * A replay runs faster than real time, so a rate limit would make its result depend on timing.
   */
  private static final int UNLIMITED_ICMP = 1_000_000_000;

  /** {@return the config without anything that reaches outside the process} */
  public Config config() {
    ForwardingConfig forwarding = original.forwarding();
    int icmpRate = forwarding.icmpRate() == 0 ? 0 : UNLIMITED_ICMP;
    return new Config(
        original.file(),
        original.adminSocket(),
        null,
        original.ports().stream().map(OfflinePorts::detached).toList(),
        original.routes(),
        original.routeFiles(),
        new ForwardingConfig(
            1,
            List.of(),
            false,
            icmpRate,
            forwarding.gatewayTimeout(),
            false,
            false,
            false,
            Duration.ZERO),
        original.fib(),
        null,
        null,
        null,
        original.policy(),
        null);
  }

  /** {@return the file that gets what a port sends} A sub-port shares its parent's. */
  public Path output(PortConfig port) {
    String name = port.type() instanceof PortType.Vlan vlan ? vlan.parent() : port.name();
    // A port's name may have a slash, but no percent sign.
    return folder.resolve(name.replace("/", "%2F") + ".pcap");
  }

  /** Refuses to write over the capture, and makes the folder. */
  public void prepare() throws IOException {
    for (PortConfig port : original.ports()) {
      if (Files.exists(output(port)) && Files.isSameFile(output(port), capture)) {
        throw Failure.badInput(capture + " would be overwritten; choose another folder with --out");
      }
    }
    Files.createDirectories(folder);
  }

  @Override
  public PortDriver create(PortConfig port, Config ofRouter) throws IOException {
    boolean hasVlans =
        original.ports().stream()
            .anyMatch(other ->
                other.type() instanceof PortType.Vlan vlan && vlan.parent().equals(port.name()));
    LinkType link = hasVlans || !port.neighbors().isEmpty() ? LinkType.ETHERNET : LinkType.IP;
    return new PcapPort(link, port.name().equals(entry) ? capture : null, output(port));
  }

  private static PortConfig detached(PortConfig port) {
    PortType type =
        switch (port.type()) {
          case PortType.Udp udp -> udp;
          case PortType.Vlan vlan -> new PortType.Vlan(vlan.parent(), vlan.id(), null);
          default -> new PortType.Pcap(null, null);
        };
    return new PortConfig(
        port.name(),
        type,
        port.table(),
        port.addresses(),
        port.mtu(),
        port.rpFilter(),
        port.mac(),
        port.neighbors(),
        null);
  }
}
