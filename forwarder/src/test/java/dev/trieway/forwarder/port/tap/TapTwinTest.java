package dev.trieway.forwarder.port.tap;

import static dev.trieway.forwarder.TestRouter.MAC;
import static dev.trieway.forwarder.TestRouter.PEER_MAC;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.lab.Namespace;
import dev.trieway.forwarder.port.Probe;
import dev.trieway.forwarder.port.Veth;
import dev.trieway.forwarder.port.memif.MemifPort;
import dev.trieway.forwarder.table.Action;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class TapTwinTest {
  @TempDir Path folder;

  @Test
  void twoHostsMeetOverMemifAndSeeThePeerComeAndGo() throws Exception {
    try (Veth veth = new Veth();
        TestRouter near = new TestRouter()) {
      plug(near, veth.near, true, MAC, "198.18.9.1");
      awaitNoCarrier(veth.near);
      try (TestRouter far = new TestRouter()) {
        plug(far, veth.far, false, PEER_MAC, "198.18.9.2");
        veth.near.awaitUp("tap0");
        veth.far.awaitUp("tap0");
        assertThat(veth.far.run("ping", "-c1", "-w20", "-s8000", "-Mdo", "198.18.9.1"))
            .contains("1 received");
      }
      awaitNoCarrier(veth.near);
    }
  }

  @Test
  void aDeletedTwinLeavesTheWorkerAsleep() throws Exception {
    try (Veth veth = new Veth();
        Probe port = veth.near.call(() -> new Probe(twin("tap0", true, MAC), 1))) {
      veth.near.ip("link set tap0 up", "link del tap0");
      port.awaitAsleep();
    }
  }

  @Test
  void refusesTheNameOfAnotherInterface() throws Exception {
    try (Veth veth = new Veth()) {
      assertThatIOException()
          .isThrownBy(() -> veth.near.call(() -> twin("eth0", true, MAC)))
          .withMessageContaining("eth0: the name is taken");
    }
  }

  private void plug(TestRouter router, Namespace host, boolean server, MacAddress mac, String own)
      throws IOException {
    router.route(Action.Terminal.LOCAL, own);
    host.call(() ->
        router.dataplane.addPort(
            "mem0", TestRouter.SETTINGS.withMac(mac).withMtu(9000), twin("tap0", server, mac)));
    host.ip("addr add " + own + "/24 dev tap0", "link set tap0 up");
  }

  private TapTwin twin(String name, boolean server, MacAddress mac) throws IOException {
    String socket = folder.resolve("memif.sock").toString();
    return new TapTwin(new MemifPort(socket, 0, server, _ -> true, _ -> {}), name, mac, 9000);
  }

  private static void awaitNoCarrier(Namespace host) throws IOException {
    Deadline deadline = Deadline.after(Probe.PATIENCE);
    while (!host.ip("link show tap0").contains("NO-CARRIER")) {
      deadline.pause("the TAP still has a carrier");
    }
  }
}
