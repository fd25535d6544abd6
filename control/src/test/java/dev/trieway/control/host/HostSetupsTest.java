package dev.trieway.control.host;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.tools.lab.LabNetwork.Site;
import dev.trieway.control.tools.lab.LabTransfer;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Hosts as operators set them up. Bonds, VLAN devices and VRFs are tested by {@code .ci/vm}. */
@Tag("slow")
final class HostSetupsTest {
  @TempDir Path folder;
  private Bed bed;
  private Namespace host;

  @BeforeEach
  void create() throws IOException {
    bed = Bed.create("nft", "tc", "ethtool");
    host = bed.router();
  }

  @AfterEach
  void remove() {
    if (bed != null) {
      bed.close();
    }
  }

  @Test
  void checkNamesWhatTransitWouldBypassOnEachKindOfPort() throws IOException {
    bed.takeXdpFrames(true);
    String config = Bed.ports("packet", "west") + Bed.ports("xdp", "east");
    assertThat(check(config).err()).isEmpty();
    for (String device : List.of("west", "east")) {
      host.run(
          ("tc qdisc add dev " + device + " root tbf rate 1mbit burst 9k limit 9k").split(" "));
    }
    host.run("tc qdisc add dev west ingress".split(" "));
    host.run("tc filter add dev west ingress u32 match u32 0 0".split(" "));
    host.sysctl("net.ipv4.conf.west.rp_filter", "2");
    assertThat(check(config).err())
        .contains(
            "the qdisc tbf of east",
            "the tc filters of west",
            "give port west rp_filter = \"loose\"")
        .doesNotContain("tbf of west", "qdisc ingress");
  }

  @Test
  void aMacUnlikeTheInterfacesIsAnError() throws IOException {
    String port = Bed.ports("packet", "west");
    assertThat(check(port + "mac = \"02:00:00:00:99:99\"\n").failed(2))
        .contains("ip link set west address 02:00:00:00:99:99");
    check(port + "mac = \"" + host.mac("west") + "\"\n").ok();
  }

  @Test
  void xdpOnABridgeCarriesMergedTcp() throws Exception {
    Site west = bed.west();
    bed.takeXdpFrames(true);
    host.run("ethtool", "-K", "west", "gro", "on");
    host.ip(
        "address flush dev west",
        "link add br0 up type bridge",
        "link set west master br0",
        "address add " + west.gateway(Family.IPV4) + "/24 dev br0",
        "address add " + west.gateway(Family.IPV6) + "/64 dev br0 nodad");
    try (RouterProcess router =
        RouterProcess.start(folder, Bed.ports("xdp", "br0", "east"), Bed.inside(host))) {
      assertCarriesTcp();
      assertThat(router.log()).contains("port br0: not in the kernel: a bridge cannot run XDP");
      assertThat(router.run("port show --json").json().findValuesAsText("xdp_mode"))
          .containsExactly("packet", "native");
    }
  }

  @Test
  void aPortThatItsDriverRefusesForwardsAndTakesXdpOnceMended() throws Exception {
    host.ip("link del west");
    bed.network().connect(bed.west(), "numrxqueues 2 numtxqueues 2");
    bed.takeXdpFrames(true);
    host.run("ethtool", "-L", "west", "rx", "1");
    try (RouterProcess router = bed.start(folder, "xdp", "")) {
      assertCarriesTcp();
      assertThat(router.log())
          .contains("port west: not in the kernel: its driver refuses XDP", "ethtool -L PEER tx 1");
      host.run("ethtool", "-L", "west", "rx", "2");
      Trieway.await(
          "native XDP",
          () ->
              router
                  .run("port show --json")
                  .json()
                  .findValuesAsText("xdp_mode")
                  .equals(List.of("native", "native", "native")));
      assertCarriesTcp();
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void initPrintsAConfigThatForwards(boolean linuxForwards) throws Exception {
    bed.setLinuxForwarding(linuxForwards);
    host.ip("link set south down", "link add br0 type bridge");
    host.run("ip", "link", "set", "south", "name", "s\"\\x");
    host.run("ip", "address", "add", "198.18.9.1/24", "dev", "br0");
    String before = host.ip("rule show", "address show");
    String config = command("init").ok();
    assertThat(host.ip("rule show", "address show")).isEqualTo(before);
    assertThat(config)
        .contains(
            "is down; run: ip link set", "interface = \"s\\\"\\\\x\"", "a bridge cannot run XDP");
    assertThat(config.contains("beside_linux = true")).isEqualTo(linuxForwards);
    assertThat(config.contains("name = \"br0\"")).isNotEqualTo(linuxForwards);
    try (RouterProcess _ =
        RouterProcess.start(folder, config.replaceFirst("admin_socket.*", ""), Bed.inside(host))) {
      assertCarriesTcp();
    }
  }

  private void assertCarriesTcp() throws Exception {
    for (Family family : Family.values()) {
      assertThat(
              LabTransfer.run(bed.west().host(), bed.east().host(), bed.east().address(family), 4)
                  .intact())
          .isTrue();
    }
  }

  private Trieway.Result check(String config) {
    return command("check", RouterProcess.writeConfig(folder, config).toString());
  }

  private Trieway.Result command(String... args) {
    return Trieway.exec("", host.command(Trieway.commandLine(args)));
  }
}
