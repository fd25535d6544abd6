package dev.trieway.forwarder.warmup;

import dev.trieway.fib.Address;
import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.linux.Mapping;
import dev.trieway.forwarder.loop.PacketLoop;
import dev.trieway.forwarder.loop.PortState;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.observe.LoopCounters;
import dev.trieway.forwarder.observe.PacketPath;
import dev.trieway.forwarder.observe.PortCounters;
import dev.trieway.forwarder.port.InterfaceAddress;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.port.PortDriver.Feature;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.PortSettings.ReversePath;
import dev.trieway.forwarder.table.Action;
import dev.trieway.forwarder.table.NextHopTable;
import dev.trieway.forwarder.table.Path;
import dev.trieway.forwarder.table.PortTable;
import dev.trieway.forwarder.warmup.SampleFrames.Frame;
import java.io.IOException;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicBoolean;

/** A packet loop with made-up routes and traffic, whose ports lead nowhere. One thread uses it. */
final class Rehearsal implements AutoCloseable {
  static final MacAddress MAC = MacAddress.parse("02:00:00:00:00:01");
  static final int VLAN = 100;

  static final Address GATEWAY = Address.parse("2001:2::2");
  private static final Address SILENT_GATEWAY = Address.parse("198.18.0.3");
  private static final int SLOT = 2048;
  private static final int FRAMES_PER_PORT = 509;
  private static final double ICMP_RATE = 20_000;

  private final SplittableRandom random = new SplittableRandom(1);
  private final NextHopTable nextHops = new NextHopTable(1);
  private final Ipv4Fib ipv4 = Ipv4Fib.create();
  private final Ipv6Fib ipv6 = Ipv6Fib.create();
  private final Ipv4Fib flatIpv4 = Ipv4Fib.create();
  private final Ipv6Fib flatIpv6 = Ipv6Fib.create();
  private final PacketLoop loop = new PacketLoop(0, nextHops.reader(0), ICMP_RATE, (_, _) -> {});
  private final Mapping memory = Mapping.anonymous((long) PacketBatch.CAPACITY * SLOT);
  private final PacketBatch batch = new PacketBatch();
  private final List<Source> sources = new ArrayList<>();
  private int round;
  private int nextFrame;

  private record Source(PortState port, List<Frame> frames) {}

  Rehearsal() throws IOException {
    List<InterfaceAddress> addresses =
        List.of(
            new InterfaceAddress(Address.parse("198.18.0.1"), 24),
            new InterfaceAddress(Address.parse("198.19.0.1"), 24),
            new InterfaceAddress(Address.parse("fe80::2"), 64),
            new InterfaceAddress(Address.parse("2001:2::1"), 64));
    PortSettings plain = PortSettings.DEFAULTS.withMac(MAC).withAddresses(addresses);
    PortState ring = port("ring", plain, new Sink.Roomy(LinkType.ETHERNET));
    PortState tunnel = port("tunnel", plain.withMtu(SampleFrames.MTU), new Sink.Tight(LinkType.IP));
    PortState kernel =
        port("kernel", plain, new Sink.Hosted(LinkType.ETHERNET, Feature.HOST, Feature.OFFLOADS));
    PortState strict =
        port(
            "strict",
            plain.withReversePath(ReversePath.STRICT).withAddresses(List.of()),
            new Sink.Roomy(LinkType.ETHERNET, Feature.UNMARKED_CHECKSUMS));
    PortTable records = nextHops.ports();
    records.configure(records.number("vlan"), plain, VLAN);
    loop.addSubPort(records.number("vlan"), "vlan", records.number("kernel"), VLAN, plain);
    loop.table(PortSettings.MAIN_TABLE).open(ipv4, ipv6);

    SampleFrames samples =
        new SampleFrames(random, new SampleRoutes(random, ipv4, ipv6, actions()));
    Source ringSource = new Source(ring, samples.make(FRAMES_PER_PORT, LinkType.ETHERNET, false));
    sources.addAll(List.of(ringSource, ringSource, ringSource));
    sources.add(new Source(tunnel, samples.make(FRAMES_PER_PORT, LinkType.IP, false)));
    sources.add(new Source(kernel, samples.make(FRAMES_PER_PORT, LinkType.ETHERNET, true)));
    sources.add(new Source(strict, ringSource.frames));
    sources.add(new Source(flatPort(plain), ringSource.frames));
  }

  /** {@return a port whose table's root answers nearly every lookup, as a full table's does} */
  private PortState flatPort(PortSettings settings) {
    int table = 1;
    int id = nextHops.add(Action.forward(Path.via("ring", GATEWAY)));
    for (int first = 0; first < 1 << 12; first += 2) {
      flatIpv4.put(first << 20, 12, id);
    }
    flatIpv4.put(0x6400_0001, 32, nextHops.add(Action.forward(new Path("ring", null, 1))));
    flatIpv6.put(0, 0, 0, id);
    loop.table(table).open(flatIpv4, flatIpv6);
    return port("flat", settings.withTable(table), new Sink.Roomy(LinkType.ETHERNET));
  }

  private PortState port(String name, PortSettings settings, Sink sink) {
    int number = nextHops.ports().number(name);
    nextHops.ports().configure(number, settings, 0);
    PortState port = new PortState(number, name, sink, new AtomicBoolean(true));
    loop.configure(port, settings);
    loop.addPort(port, sink);
    nextHops.setNeighbor(name, GATEWAY, MAC);
    return port;
  }

  /** {@return an id for each kind of route, the ordinary one first} */
  private int[] actions() {
    nextHops.setNeighbor("vlan", GATEWAY, MAC);
    // Errors go to this source, and would otherwise never let the queue of waiting packets empty.
    nextHops.setNeighbor("kernel", Address.parse(SampleFrames.LINK_LOCAL), MAC);
    nextHops.setNeighbor("vlan", Address.parse(SampleFrames.LINK_LOCAL), MAC);
    Path ring = Path.via("ring", GATEWAY);
    Path kernel = Path.via("kernel", GATEWAY);
    int ordinary = nextHops.add(Action.forward(ring));
    List<Action> others =
        List.of(
            Action.forward(kernel),
            Action.forward(new Path("tunnel", null, 1)),
            Action.forward(Path.via("vlan", GATEWAY)),
            Action.forward(Path.via("strict", GATEWAY)),
            Action.forward(ring, kernel, new Path("tunnel", null, 2)),
            Action.forward(new Path("ring", null, 1)),
            Action.forward(Path.via("kernel", SILENT_GATEWAY), ring),
            Action.forward(Path.via("absent", GATEWAY)),
            Action.forward(),
            new Action.Chain(List.of(new Action.Choice(SampleFrames.DSCP, ordinary)), -1),
            new Action.Chain(List.of(), ordinary),
            Action.Terminal.LOCAL,
            Action.Terminal.BLACKHOLE,
            Action.Terminal.UNREACHABLE,
            Action.Terminal.PROHIBIT);
    int[] ids = new int[1 + others.size()];
    ids[0] = ordinary;
    for (int i = 1; i < ids.length; i++) {
      ids[i] = nextHops.add(others.get(i - 1));
    }
    return ids;
  }

  /** Forwards one batch. Most are short, since it is calls that get a method compiled. */
  void runBatch() {
    Source source = sources.get(round++ % sources.size());
    int size = round % 5 == 0 ? PacketBatch.CAPACITY : 1 + random.nextInt(8);
    for (int i = 0; i < size; i++) {
      Frame frame = source.frames.get(nextFrame++ % FRAMES_PER_PORT);
      long address = memory.address() + (long) i * SLOT;
      Mem.putBytes(address, frame.bytes());
      batch.add(address, frame.bytes().length, frame.offload(), frame.vlanTag());
    }
    loop.forward(source.port, batch);
    loop.serveWaiting();
    if (round % 32 == 0) {
      nextHops.setNeighbor("kernel", SILENT_GATEWAY, MAC);
    } else if (round % 32 == 16) {
      nextHops.removeNeighbor("kernel", SILENT_GATEWAY);
    }
  }

  void addCountersTo(Map<String, PortCounters> ports, LoopCounters counters) {
    loop.addCountersTo(ports, counters, new EnumMap<>(PacketPath.class));
  }

  @Override
  public void close() {
    loop.close();
    memory.close();
    ipv4.close();
    ipv6.close();
    flatIpv4.close();
    flatIpv6.close();
  }
}
