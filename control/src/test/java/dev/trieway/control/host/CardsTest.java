package dev.trieway.control.host;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.XdpMessage;
import dev.trieway.control.tools.lab.LabNetwork;
import dev.trieway.control.tools.lab.LabTransfer;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.bpf.Code;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.lab.LabProcess;
import dev.trieway.forwarder.lab.Namespace;
import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.NetworkDevice;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.agrona.CloseHelper;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What a program asks of the interface under it, with veths in place of cards. */
@Tag("slow")
final class CardsTest {
  private static final String BESIDE = "[forwarding]\nbeside_linux = true\n";

  @TempDir private Path folder;
  private Bed bed;

  @BeforeEach
  void start() throws IOException {
    bed = Bed.create("ethtool", "tc", "setpriv", "nft");
  }

  @AfterEach
  void stop() {
    CloseHelper.close(bed);
  }

  /** {@return the id of a program that stays on an interface, and gives every frame one verdict} */
  static int attachByNetlink(Namespace host, String device, int verdict) throws IOException {
    return host.call(() -> {
      int index = NetworkDevice.find(device).index();
      try (NetlinkSocket kernel = NetlinkSocket.forRequests();
          Descriptor program = Bpf.loadXdp(Code.assemble(code -> code.exit(verdict)), 0)) {
        kernel.execute(
            "attach", out -> XdpMessage.requestProgram(out, index, program.number(), false));
        return Bpf.describe(program).id();
      }
    });
  }

  @Test
  void aPortIsAttachedOnceWhateverIsTracedGrowsOrIsFiltered() throws Exception {
    String ports = Bed.ports("xdp", "east", "south", "west");
    String routes = Bed.routes(List.of(Bed.farCover(Family.IPV4) + " via 198.18.2.2"));
    bed.actAsCards();
    try (RouterProcess router =
            RouterProcess.start(folder, routes + ports, Bed.inside(bed.router()));
        Traffic traffic = bed.traffic()) {
      traffic.await(Bed.far(Family.IPV4, 0), "east");
      String attached = bed.router().ip("link show west");
      String listing = router.run("port program west").ok();
      Traffic.Stream stream = traffic.stream(Bed.far(Family.IPV4, 0));

      assertThat(router.run("trace -c 2 --port west").ok()).contains("west");
      Path batch = folder.resolve("batch");
      Files.write(
          batch,
          IntStream.range(0, 20_000)
              .mapToObj(i -> "10.%d.%d.0/28 via 198.18.2.2".formatted(i >> 8, i & 255))
              .toList());
      router.run("route batch " + batch).ok();
      RouterProcess.writeConfig(folder, routes + ports + "filter = [\"drop proto tcp\"]\n");
      router.run("reload").ok();

      assertThat(stream.finish()).containsOnlyKeys("east");
      assertThat(bed.router().ip("link show west")).contains("prog/xdp").isEqualTo(attached);
      assertThat(listing)
          .contains(
              "== stub", "== kernel path", "; Program > BpfIpForward > TrieLookup > TrieDescent")
          .containsPattern("\\d+: call bpf_redirect +BpfLinkOutput.java:\\d+")
          .doesNotContain("Filter");
      assertThat(router.run("port program west").ok())
          .contains("; Program > BpfIpForward > BpfFilter");
      assertThat(router.run("port program north").err()).contains("there is no port 'north'");
    }
  }

  /** The west host's kernel holds the tag beside the frame, as a card's offload would. */
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void noFrameHopsFromAnUnknownVlan(boolean besideLinux) throws IOException {
    Namespace west = bed.west().host();
    bed.router().ip("link set west address " + Frame.ROUTER_MAC);
    bed.router().ip("neighbor add 198.18.2.2 dev east lladdr " + bed.east().host().mac("eth0"));
    west.ip("link add in type veth peer name out", "link set in up", "link set out up");
    west.run(
        "sh",
        "-c",
        "tc qdisc add dev out ingress && tc filter add dev out ingress u32 match u32 0 0 action mirred egress redirect dev eth0");
    bed.actAsCards();
    byte[] plain = new Frame(Family.IPV4).bytes();
    Frame other = new Frame(Family.IPV4);
    other.ttl = 9;
    byte[] tagged =
        ByteBuffer.allocate(plain.length + 4)
            .put(plain, 0, 12)
            .putInt(0x8100_0063)
            .put(other.bytes(), 12, plain.length - 12)
            .array();
    try (Wire in = new Wire(west, "in");
        Wire east = new Wire(bed.east().host());
        RouterProcess router =
            besideLinux ? bed.startBesideLinux(folder, "") : bed.start(folder, "xdp", "")) {
      assertThat(bed.router().run("ethtool", "-k", "west")).contains("rx-vlan-offload: off");
      for (int i = 0; i < 3; i++) {
        in.send(tagged);
        in.send(plain);
        assertThat(east.receive()[Frame.IP + Ipv4.TTL]).isEqualTo((byte) 63);
      }
      assertThat(Bed.taken(router, "kernel")).isPositive();

      bed.router().run("ethtool", "-K", "west", "rxvlan", "on");
      awaitOutput(bed.router(), "rx-vlan-offload: off", "ethtool", "-k", "west");
    }
    assertThat(bed.router().run("ethtool", "-k", "west")).contains("rx-vlan-offload: on");
    assertThat(west.run("ethtool", "-k", "eth0")).contains("tx-vlan-offload: on");
    assertThat(bed.router().ip("link show")).doesNotContain("altname");
  }

  @Test
  void theNextRouterPutsBackWhatAKilledOneTurnedOff() throws IOException {
    bed.start(folder, "kernel", "").kill();
    assertThat(bed.west().host().run("ethtool", "-k", "eth0")).contains("tx-vlan-offload: off");
    assertThat(bed.start(folder, "kernel", "").stop()).isZero();
    assertThat(bed.west().host().run("ethtool", "-k", "eth0")).contains("tx-vlan-offload: on");
    assertThat(bed.router().run("ethtool", "-k", "west")).contains("rx-vlan-offload: on");
  }

  @Test
  void whereTagsMayStayHiddenThereIsNoProgram() throws IOException {
    bed.actAsCards();
    String caps = "-all,+net_admin,+net_raw,+bpf,+ipc_lock,+perfmon";
    try (RouterProcess router =
        RouterProcess.start(
            folder,
            Bed.ports("xdp", "west"),
            Bed.inside(bed.router(), "setpriv", "--bounding-set=" + caps, "--inh-caps=" + caps))) {
      assertThat(router.run("port show").ok())
          .contains("ethtool -K PEER txvlan off", "ethtool -K west rxvlan off");
      assertThat(bed.router().ip("link show west")).doesNotContain("xdp");
      bed.router().run("ethtool", "-K", "west", "rxvlan", "off");
      awaitOutput(bed.router(), "prog/xdp", "ip", "link", "show", "west");
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aDefaultVethGetsNoProgramUntilItsPeerTakesXdpFrames(boolean besideLinux) throws IOException {
    try (RouterProcess router =
            besideLinux ? bed.startBesideLinux(folder, "") : bed.start(folder, "xdp", "");
        Traffic traffic = bed.traffic()) {
      String east = bed.east().address(Family.IPV4);
      traffic.await(east, "east");
      assertThat(bed.router().ip("link show")).doesNotContain("xdp", "altname");
      assertThat(bed.west().host().run("ethtool", "-k", "eth0"))
          .contains("tcp-segmentation-offload: on");
      assertThat(router.run("port show").ok())
          .containsPattern("west +xdp .* " + (besideLinux ? "none" : "packet"))
          .contains("ethtool -K PEER gro on tx off");

      bed.actAsCards();
      Trieway.await(
          "the kernel path",
          () -> traffic.hostsOf(east).contains("east") && Bed.taken(router, "kernel") > 0);
    }
  }

  @Test
  void besideLinuxAFilterGetsItsProgramOnADefaultVethAndForwardsNothing() throws IOException {
    String config = BESIDE + Bed.ports("xdp", "east", "south", "west");
    String east = bed.east().address(Family.IPV4);
    String south = bed.south().address(Family.IPV4);
    LabNetwork.actAsNic(bed.south());
    try (RouterProcess router = bed.startBesideLinux(folder, "");
        Traffic traffic = bed.traffic()) {
      traffic.await(east, "east");
      RouterProcess.writeConfig(folder, config + "filter = [\"drop to " + east + "\"]\n");
      router.run("reload").ok();
      traffic.assertBlocked(east, south);
      long dropped = Bed.taken(router, "kernel");
      traffic.await(south, "south");
      assertThat(Bed.taken(router, "kernel")).isEqualTo(dropped);

      RouterProcess.writeConfig(folder, config);
      router.run("reload").ok();
      awaitOutput(bed.west().host(), "tcp-segmentation-offload: on", "ethtool", "-k", "eth0");
      traffic.await(east, "east");
    }
  }

  /** With only GRO on, the hosts leave the inner checksums to an offload that does not exist. */
  @ParameterizedTest
  @CsvSource({"false, noudpcsum", "false, udpcsum", "true, noudpcsum"})
  void tcpWorksInATunnelOnAnUnusualPort(boolean besideLinux, String checksum) throws Exception {
    bed.takeXdpFrames(true);
    List<LabNetwork.Site> ends = List.of(bed.west(), bed.east());
    for (int end = 0; end < 2; end++) {
      ends.get(end)
          .host()
          .ip(
              "link add tunnel type vxlan id 1 dstport 4790 %s remote %s"
                  .formatted(checksum, ends.get(1 - end).address(Family.IPV4)),
              "address add 198.18.9.%d/24 dev tunnel".formatted(end + 1),
              "link set tunnel mtu 1400 up");
    }
    try (RouterProcess router =
        besideLinux ? bed.startBesideLinux(folder, "") : bed.start(folder, "xdp", "")) {
      assertThat(router.run("port show").ok()).contains("native").doesNotContain("not in the");
      assertThat(LabTransfer.run(bed.west().host(), bed.east().host(), "198.18.9.2", 2).intact())
          .isTrue();
    }
  }

  @Test
  void checkNamesAnotherProgramButNotARoutersOwn() throws IOException {
    bed.actAsCards();
    try (RouterProcess _ = bed.start(folder, "xdp", "")) {
      assertThat(check().checked()).contains("ok");
    }
    int id = attachByNetlink(bed.router(), "east", Xdp.PASS);
    assertThat(check().succeeded()).isFalse();
    assertThat(check().output()).contains("east has an XDP program already", "id " + id);
  }

  @Test
  void aRefusalIsQuoted() throws IOException {
    LabNetwork.Site north = bed.network().addSite("north", 4, "numrxqueues 2 numtxqueues 2");
    LabNetwork.actAsNic(north);
    bed.router().run("ethtool", "-L", "north", "rx", "1");
    String config = BESIDE + Bed.ports("xdp", "north") + "filter = [\"drop proto tcp\"]\n";
    RouterProcess router = RouterProcess.launch(folder, config, Bed.inside(bed.router()));
    assertThat(router.exitStatus()).isOne();
    assertThat(router.log())
        .contains("XDP expects number of rx queues not less than peer tx queues");
    assertThat(bed.router().ip("link show north")).doesNotContain("xdp", "altname");
  }

  @Test
  void aBridgeRoutesWhatIsSentToAMembersAddress() throws IOException {
    bed.router()
        .ip(
            "address flush dev west scope global",
            "link add br0 address 02:00:00:00:09:09 type bridge",
            "link set west master br0",
            "address add 198.18.1.1/24 dev br0",
            "link set br0 up");
    bed.west().host().ip("neighbor replace 198.18.1.1 dev eth0 lladdr " + bed.router().mac("west"));
    try (RouterProcess _ =
            RouterProcess.start(folder, Bed.ports("xdp", "br0", "east"), Bed.inside(bed.router()));
        Traffic traffic = bed.traffic()) {
      traffic.await(bed.east().address(Family.IPV4), "east");
    }
  }

  private LabProcess.Result check() throws IOException {
    String config = folder.resolve("trieway.toml").toString();
    return bed.router()
        .attempt(Trieway.PATIENCE, Trieway.commandLine("check", config).toArray(String[]::new));
  }

  private static void awaitOutput(Namespace host, String text, String... command)
      throws IOException {
    Deadline deadline = Deadline.after(Trieway.PATIENCE);
    while (!host.run(command).contains(text)) {
      deadline.pause("no '" + text + "' from " + List.of(command));
    }
  }
}
