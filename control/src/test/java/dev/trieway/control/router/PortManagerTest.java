package dev.trieway.control.router;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.Config;
import dev.trieway.control.RouterProcess;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.host.Bed;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.nexthop.RoutedPort;
import dev.trieway.fib.FibOptions;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.DataplaneSettings;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.pcap.PcapPort;
import dev.trieway.forwarder.table.NextHopTable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

final class PortManagerTest {

  @TempDir private Path folder;

  @Test
  void aPortThatLateNewsOfItsLinkBroughtBackIsClosedAgain() throws IOException {
    try (Routing routing =
            Routing.forwarding(new NextHopTable(), (_, _, _) -> {}, FibOptions.defaults());
        Dataplane dataplane = Dataplane.start(new DataplaneSettings(1, List.of(), false, 1000));
        ControlLoop loop = ControlLoop.start(System::nanoTime, _ -> {})) {
      PortManager ports =
          new PortManager(
              dataplane,
              loop,
              routing,
              () -> (_, _) -> new PcapPort(LinkType.ETHERNET, null, null));
      ports.open(config("west", "east"));
      RoutedPort east = routing.nextHops().ports().get("east");
      ports.closeOthers(config("west"));

      // What the host does when it hears that east's interface has been made anew.
      ports.reopen("east");
      routing.setPort(east);
      ports.closeOthers(config("west"));

      assertThat(dataplane.ports()).extracting(Port::name).containsExactly("west");
      assertThat(routing.nextHops().ports()).containsOnlyKeys("west");
    }
  }

  private Config config(String... ports) {
    return RouterProcess.loadConfig(folder, Bed.ports("pcap", ports));
  }
}
