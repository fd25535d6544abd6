package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.Packets.concat;
import static dev.trieway.forwarder.Packets.from;
import static dev.trieway.forwarder.Packets.ip;
import static dev.trieway.forwarder.Packets.pattern;
import static dev.trieway.forwarder.Packets.sealed;
import static dev.trieway.forwarder.Packets.slice;
import static dev.trieway.forwarder.Packets.tagged;
import static dev.trieway.forwarder.Packets.u16;
import static dev.trieway.forwarder.TestRouter.GATEWAY;
import static dev.trieway.forwarder.TestRouter.inbound;

import dev.trieway.fib.Address;
import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import dev.trieway.forwarder.Packets;
import dev.trieway.forwarder.Packets.Ip;
import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortDriver.Feature;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.PortSettings.ReversePath;
import dev.trieway.forwarder.port.memory.MemoryPort;
import dev.trieway.forwarder.table.Action;
import dev.trieway.forwarder.table.NextHopTable;
import dev.trieway.forwarder.table.Path;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** A router with every kind of route and port that the quicker paths know, and frames for them. */
final class Junction implements AutoCloseable {
  static final MacAddress VIRTUAL_MAC = MacAddress.parse("00:00:5e:00:01:07");

  private static final int[] TELLING_BYTES = {
    0, 1, 6, 17, 44, 58, 0x45, 0x46, 0x60, 127, 169, 224, 254, 255
  };

  final TestRouter router = new TestRouter(TestRouter.settings(1, 0));
  final Map<String, MemoryPort> wires = new LinkedHashMap<>();
  final HookedPort in;

  /** Frames that every path must forward by itself, whatever the reverse-path check. */
  final List<byte[]> ordinary = new ArrayList<>();

  /** Frames that some path drops or hands over. */
  final List<byte[]> others = new ArrayList<>();

  private final Ipv4Fib otherIpv4 = Ipv4Fib.create();
  private final Ipv6Fib otherIpv6 = Ipv6Fib.create();
  private final NextHopTable nextHops = router.dataplane.nextHops();
  private int networks;

  Junction(ReversePath check, Feature... features) throws IOException {
    HookedPort.startKernelPath(router);
    in = HookedPort.add(router, "in", 0, features);
    wires.put("in", in.memory);
    wires.put("out", HookedPort.add(router, "out", 1).memory);
    wires.put("narrow", HookedPort.add(router, "narrow", 2).memory);
    wires.put("java", router.port("java", LinkType.ETHERNET));
    wires.put("bare", router.port("bare", LinkType.IP));
    router.update(
        "in",
        settings ->
            settings
                .withReversePath(check)
                .withVirtualMacs(List.of(new MacAddress(0x5E00_0101L), VIRTUAL_MAC)));
    router.update("narrow", settings -> settings.withMtu(100));
    subPort("out.20", "out", 20, PortSettings.DEFAULTS);
    subPort("in.10", "in", 10, PortSettings.DEFAULTS.withReversePath(check));
    subPort("in.11", "in", 11, PortSettings.DEFAULTS.withTable(7));
    subPort("in.12", "in", 12, PortSettings.DEFAULTS.withUp(false));
    router.dataplane.setTable(7, otherIpv4, otherIpv6);
    otherIpv4.put(0, 0, nextHops.add(Action.forward(via("out.20"))));
    otherIpv6.put(0, 0, 0, nextHops.add(Action.forward(via("out"))));
    router.route(
        Action.forward(via("out"), via("in"), via("in.10")), "192.0.2.0/24", "2001:db8:a::/48");
    router.route("out", "169.0.0.0/9");
    addRoutes();
    addOddSources();
  }

  private void addRoutes() {
    int plain = nextHops.add(Action.forward(via("out")));
    network(ordinary, Action.forward(via("out")));
    network(ordinary, Action.forward(via("out.20")));
    network(ordinary, Action.forward(via("in")));
    network(ordinary, new Action.Forward(members(2, 0)));
    network(ordinary, new Action.Forward(members(BpfNextHopReader.MAX_MEMBERS, 5)));
    network(ordinary, new Action.Forward(members(3, 1), plain));
    network(ordinary, new Action.Forward(List.of(), plain));
    network(ordinary, new Action.Mtu(1400, plain));
    network(others, new Action.Mtu(68, plain));
    for (String host : network(ordinary, Action.forward(new Path("out", null, 1)))) {
      nextHops.setNeighbor(
          "out", Address.parse(host), new MacAddress(0x0200_0000_0300L + host.length()));
    }
    nextHops.setDead("gone", true);
    int deadGroup =
        nextHops.add(new Action.Forward(List.of(via("gone"), members(1, 1).getFirst()), plain));
    network(ordinary, new Action.Forward(List.of(via("gone")), deadGroup));
    int tagged = nextHops.add(Action.forward(via("out.20")));
    network(
        ordinary,
        new Action.Chain(List.of(new Action.Choice(0, plain), new Action.Choice(10, tagged)), -1));

    network(others, new Action.Chain(List.of(new Action.Choice(10, tagged)), plain));
    network(others, new Action.Chain(List.of(new Action.Choice(10, tagged)), -1));
    network(others, new Action.Forward(members(BpfNextHopReader.MAX_MEMBERS + 1, 0)));
    for (String port : List.of("narrow", "java", "bare", "gone", "absent", "in.12")) {
      network(others, Action.forward(via(port)));
    }
    network(others, Action.forward(new Path("out", null, 1)));
    network(others, Action.forward(Path.via("out", Address.parse("198.18.9.9"))));
    Stream.of(Action.Terminal.values()).forEach(terminal -> network(others, terminal));
  }

  private void addOddSources() {
    ordinary.add(inbound(ip("192.0.2.9", "169.1.2.3").build()));
    for (int network = 0; network <= networks; network++) {
      others.add(inbound(ip(ipv4(network), ipv4(0)).build()));
      others.add(inbound(ip(ipv6(network), ipv6(0)).dscp(10).build()));
    }
    others.add(inbound(ip("192.0.2.9", ipv4(networks)).build()));
    others.add(inbound(ip("192.0.2.9", ipv4(0)).options(1, 1, 1, 0).build()));
    others.add(
        inbound(ip("2001:db8:a::9", ipv6(0)).extensions(0, 17, 0, 1, 4, 0, 0, 0, 0).build()));
    for (int offset : new int[] {1, 8, 16}) {
      others.add(inbound(ip("192.0.2.9", ipv4(0)).syn().fragment(offset / 8).build()));
      others.add(
          inbound(
              ip("2001:db8:a::9", ipv6(0))
                  .syn(2, 4, 5, 180)
                  .extensions(60, 44, 0, 1, 4, 0, 0, 0, 0, 6, 0, 0, offset, 0, 0, 0, 1)
                  .build()));
    }
    others.add(
        inbound(
            ip("2001:db8:a::9", ipv6(0))
                .syn(2, 4, 5, 180)
                .extensions(51, 6, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
                .build()));
    for (Ip packet : List.of(ip("192.0.2.9", ipv4(0)), ip("2001:db8:a::9", ipv6(0)))) {
      byte[] toVirtualMac = Packets.ethernet(VIRTUAL_MAC, TestRouter.PEER_MAC, packet.build());
      ordinary.add(toVirtualMac);
      others.add(tagged(10, toVirtualMac));
      others.add(inbound(packet.buildUnfinished()));
      others.add(inbound(packet.tcp(1, 0x10, pattern(30)).buildUnfinished()));
      others.add(tagged(12, inbound(packet.build())));
      others.add(tagged(13, inbound(packet.build())));
      others.add(inbound(packet.syn(1, 2, 4, 5, 180, 0, 0, 0).build()));
      others.add(inbound(packet.syn(2, 4, 5, 180).buildUnfinished()));
      others.add(inbound(packet.ttl(1).build()));
    }
  }

  /** Routes a new network in each family, and adds frames for a host on it. */
  private List<String> network(List<byte[]> frames, Action action) {
    int number = networks++;
    router.route(action, "100.64." + number + ".0/24", "2001:db8:b:" + number + "::/64");
    List<String> hosts = List.of(ipv4(number), ipv6(number));
    for (String host : hosts) {
      String source = host.contains(":") ? "2001:db8:a::9" : "192.0.2.9";
      for (int flow = 0; flow < 8; flow++) {
        byte[] frame = inbound(ip(source, host).udp(9000 * flow, 53, 1 + 20 * flow).build());
        frames.add(flow < 5 ? frame : tagged(flow == 5 ? 0 : flow + 4, frame));
      }
      frames.add(
          concat(inbound(ip(source, host).dscp(10).tcp(1, 0x10, pattern(1)).build()), new byte[5]));
      frames.add(inbound(ip(source, host).fragment(0x2000).ttl(2).build()));
      frames.add(inbound(ip(source, host).icmp(3, 8).build()));
      frames.add(inbound(ip(source, host).syn(2, 4, 5, 180).build()));
      frames.add(tagged(10, inbound(ip(source, host).syn(2, 4, 2, 0, 1, 1, 1, 0).build())));
    }
    return hosts;
  }

  /** Paths of uneven weight. Those whose number is a multiple of {@code deadEvery} are dead. */
  private List<Path> members(int count, int deadEvery) {
    int first = deadEvery == 0 ? 100 : deadEvery == 1 ? 0 : 40;
    List<Path> paths =
        new ArrayList<>(IntStream.range(first, first + count).mapToObj(this::member).toList());
    for (int i = 0; deadEvery > 0 && i < count; i += deadEvery) {
      paths.set(i, new Path("gone", paths.get(i).gateway(), paths.get(i).weight()));
    }
    return paths;
  }

  private Path member(int number) {
    Path path =
        new Path(
            number % 2 == 0 ? "out" : "out.20",
            Address.ipv6(0x2001_0002L << 32, number),
            1 + number % 3);
    nextHops.setNeighbor(path.port(), path.gateway(), new MacAddress(0x0200_0000_0200L + number));
    return path;
  }

  private void subPort(String name, String parent, int vlan, PortSettings settings) {
    router.dataplane.addSubPort(name, settings, router.dataplane.port(parent), vlan);
    nextHops.setNeighbor(name, GATEWAY, TestRouter.PEER_MAC);
  }

  /** One of the frames, with a few bytes of its headers changed, or cut short. */
  byte[] mutated(SplittableRandom random) {
    List<byte[]> frames = random.nextInt(3) == 0 ? others : ordinary;
    byte[] frame = frames.get(random.nextInt(frames.size())).clone();
    int link = u16(frame, 12) == 0x8100 ? 18 : 14;
    for (int n = 1 + random.nextInt(2); n > 0; n--) {
      int value =
          random.nextBoolean()
              ? random.nextInt()
              : TELLING_BYTES[random.nextInt(TELLING_BYTES.length)];
      frame[random.nextInt(Math.min(frame.length, link + 64))] = (byte) value;
    }
    if (random.nextInt(8) != 0) {
      frame = concat(slice(frame, 0, link), sealed(from(frame, link)));
    }
    return random.nextInt(16) == 0
        ? Arrays.copyOf(frame, 14 + random.nextInt(frame.length))
        : frame;
  }

  private static Path via(String port) {
    return Path.via(port, GATEWAY);
  }

  private static String ipv4(int network) {
    return "100.64." + network + ".7";
  }

  private static String ipv6(int network) {
    return "2001:db8:b:" + network + "::7";
  }

  @Override
  public void close() {
    router.close();
    otherIpv4.close();
    otherIpv6.close();
  }
}
