package dev.trieway.forwarder.kernel;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.Packets;
import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.XdpEligibility;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.linux.BpfTestRun;
import dev.trieway.forwarder.observe.Counters;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.observe.PacketFilter;
import dev.trieway.forwarder.observe.PacketPath;
import dev.trieway.forwarder.observe.Tap;
import dev.trieway.forwarder.policy.Policy;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.policy.RuleCount;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.PortDriver.Feature;
import dev.trieway.forwarder.port.PortSettings.ReversePath;
import dev.trieway.forwarder.port.memory.MemoryPort;
import dev.trieway.forwarder.table.NextHopCounters;
import dev.trieway.forwarder.table.PortTable;
import dev.trieway.forwarder.table.SendLimits;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The general path, the batch path and the kernel's program do the same to the same frames. */
@Tag("slow")
class PathContractTest {
  private static final long SEED = Long.getLong("trieway.seed", 13);
  private static final PacketFilter NOTHING =
      new PacketFilter(null, null, null, null, 256, null, false, null);

  /** The frames that left by each wire, and the growth of every counter. */
  private record Outcome(Map<String, List<String>> sent, Map<String, Long> counts) {}

  private interface Way {
    void take(List<byte[]> frames, Map<String, List<String>> sent) throws IOException;
  }

  private Junction junction;
  private int firstBuffer = Integer.MAX_VALUE;

  @AfterEach
  void close() {
    if (junction != null) {
      junction.close();
    }
  }

  @ParameterizedTest
  @CsvSource({
    "OFF, false, 0",
    "OFF, true, 0",
    "LOOSE, false, 0",
    "STRICT, true, 0",
    "OFF, false, 40",
    "STRICT, true, 1024"
  })
  void allPathsAgree(ReversePath check, boolean veth, int rules) throws IOException {
    System.out.println("contract seed " + SEED);
    junction = veth ? new Junction(check, Feature.UNMARKED_CHECKSUMS) : new Junction(check);
    SplittableRandom random = new SplittableRandom(SEED);
    if (rules > 0) {
      setPolicy(new Rules(random), rules);
    }
    List<byte[]> frames = new ArrayList<>(junction.ordinary);
    frames.addAll(junction.others);
    Stream.generate(() -> junction.mutated(random)).limit(15_000).forEach(frames::add);

    Outcome batch = run(frames, this::throughJava);
    Outcome kernel = run(frames, this::throughKernel);
    Outcome general;
    try (Tap _ = junction.router.dataplane.tap(NOTHING, 1, Tap.UNSAMPLED)) {
      long before = taken(PacketPath.GENERAL);
      general = run(frames, this::throughJava);
      assertThat(taken(PacketPath.GENERAL) - before).isEqualTo(frames.size());
    }
    assertSame(batch, general);
    assertSame(kernel, general);
    assertThat(taken(PacketPath.KERNEL)).isGreaterThan(frames.size() / 5);
    assertThat(taken(PacketPath.BATCH)).isGreaterThan(frames.size() / 6);
    assertThat(junction.router.drops()).hasSizeGreaterThan(15);
    assertThat(
            general.counts.entrySet().stream()
                .filter(count -> count.getKey().endsWith(" matched") && count.getValue() > 0))
        .hasSizeGreaterThanOrEqualTo(Math.min(rules, 15));
  }

  @ParameterizedTest
  @CsvSource({"OFF, false, 0", "STRICT, true, 40"})
  void aFrameMayBeSplitAtEveryByteOfItsHeaders(ReversePath check, boolean veth, int rules)
      throws IOException {
    junction = veth ? new Junction(check, Feature.UNMARKED_CHECKSUMS) : new Junction(check);
    junction.in.assumeSplitting();
    SplittableRandom random = new SplittableRandom(SEED);
    if (rules > 0) {
      setPolicy(new Rules(random), rules);
    }
    // As on a wire, no frame is short.
    List<byte[]> frames =
        Stream.of(
                junction.ordinary.stream(),
                junction.others.stream(),
                Stream.generate(() -> junction.mutated(random)).limit(500))
            .flatMap(each -> each)
            .map(frame -> Arrays.copyOf(frame, Math.max(frame.length, 68)))
            .toList();
    Outcome expected = run(frames, this::throughJava);
    long before = taken(PacketPath.KERNEL);
    run(frames, this::throughKernel);
    long whole = taken(PacketPath.KERNEL) - before;

    for (int split = Ethernet.HEADER; split <= 102; split++) {
      firstBuffer = split;
      before = taken(PacketPath.KERNEL);
      assertSame(run(frames, this::throughKernel), expected);
      // Linux takes a tag off only if the first buffer keeps a whole link header.
      assertThat(taken(PacketPath.KERNEL) - before)
          .as("in the kernel, when split at %d", split)
          .isBetween(split < Ethernet.TAGGED_HEADER ? whole / 2 : whole, whole);
    }
  }

  private static void assertSame(Outcome actual, Outcome expected) {
    expected.sent.forEach((wire, frames) -> {
      List<String> sent = actual.sent.get(wire);
      for (int i = 0; i < Math.min(sent.size(), frames.size()); i++) {
        assertThat(sent.get(i)).as("frame %d on %s", i, wire).isEqualTo(frames.get(i));
      }
      assertThat(sent.size()).as("frames on %s", wire).isEqualTo(frames.size());
    });
    assertThat(actual.counts).isEqualTo(expected.counts);
  }

  private void setPolicy(Rules maker, int rules) {
    Dataplane dataplane = junction.router.dataplane;
    dataplane
        .policy()
        .set(
            maker.policy(
                Map.of("out", Policy.CLAMP_TO_MTU, "in.10", 400, "out.20", 1300),
                new Policy.Filter("in.11", List.of(), maker.rules(30)),
                new Policy.Filter("in", List.of("in.10"), maker.rules(rules))));
    junction.router.update("out", settings -> settings.withMtu(1492));
    assertThat(dataplane.port("in").effectiveEligibility()).isEqualTo(XdpEligibility.FULL);
  }

  @ParameterizedTest
  @CsvSource({"OFF, false", "LOOSE, true", "STRICT, true"})
  void noQuickerPathHandsOverAnOrdinaryPacket(ReversePath check, boolean veth) throws IOException {
    junction = veth ? new Junction(check, Feature.UNMARKED_CHECKSUMS) : new Junction(check);
    for (byte[] frame : junction.ordinary) {
      assertThat(junction.in.tryOut(frame).verdict()).as(hex(frame)).isEqualTo(Xdp.REDIRECT);
      junction.in.memory.inject(frame);
      assertThat(taken(PacketPath.GENERAL)).as(hex(frame)).isZero();
    }
    assertThat(junction.router.dataplane.counters().sent())
        .isEqualTo(2L * junction.ordinary.size());
  }

  @Test
  void theKernelDropsWhatNeedsNoAnswer() throws IOException {
    junction = new Junction(ReversePath.STRICT);
    for (byte[] frame : junction.others) {
      junction.in.tryOut(frame);
    }
    assertThat(junction.router.drops())
        .containsOnlyKeys(DropReason.BLACKHOLE, DropReason.REVERSE_PATH);
  }

  @Test
  void theBatchPathTakesBareIpToEthernetAndTagsBesideTheFrame() throws IOException {
    junction = new Junction(ReversePath.OFF);
    byte[] frame = junction.ordinary.getFirst();
    junction.wires.get("bare").inject(Packets.from(frame, 14));
    junction.in.memory.inject(0, List.of(new MemoryPort.Frame(frame, 0, 0x8100_000A)));
    byte[] expected = junction.in.tryOut(frame).frame();
    assertThat(TestRouter.sent(junction.wires.get("out")))
        .map(PathContractTest::padded)
        .containsExactly(expected, expected);
    assertThat(taken(PacketPath.BATCH)).isEqualTo(2);
    assertThat(
            junction.router.dataplane.counters().ports().get("in.10").get(PortCounter.RX_PACKETS))
        .isOne();
  }

  @Test
  void theKernelStandsAsideWithoutALeaseOrAClearance() throws IOException {
    junction = new Junction(ReversePath.OFF);
    Dataplane dataplane = junction.router.dataplane;
    byte[] frame = junction.ordinary.getFirst();
    dataplane.nextHops().setLease(System.nanoTime() - 1_000_000_000);
    assertThat(junction.in.tryOut(frame).verdict()).isEqualTo(Xdp.PASS);
    dataplane.nextHops().setLease(System.nanoTime() + TestRouter.PATIENCE.toNanos());
    dataplane
        .port("out")
        .setEligibility(
            new XdpEligibility(null, null, "it would lose them", 1500, SendLimits.NONE));
    assertThat(junction.in.tryOut(frame).verdict()).isEqualTo(Xdp.PASS);
    dataplane.port("out").setEligibility(XdpEligibility.FULL);
    dataplane
        .port("in")
        .setEligibility(new XdpEligibility("forwarding is off", null, null, 1500, SendLimits.NONE));
    assertThat(junction.in.tryOut(frame).verdict()).isEqualTo(Xdp.PASS);
    dataplane
        .port("in")
        .setEligibility(new XdpEligibility(null, "forwarding is off", null, 1500, SendLimits.NONE));
    assertThat(junction.in.tryOut(frame).verdict()).isEqualTo(Xdp.REDIRECT);
  }

  /**
   * The records say the same whichever path made them, and a tap takes nothing off the kernel path.
   */
  @Test
  void aTapSeesWhatTheKernelForwardsAndDrops() throws IOException {
    junction = new Junction(ReversePath.STRICT);
    List<byte[]> frames =
        Stream.concat(junction.ordinary.stream(), junction.others.stream()).toList();
    setPolicy(new Rules(new SplittableRandom(SEED)), 40);
    Prefix some = Prefix.parse("100.64.0.0/22");
    for (PacketFilter filter :
        List.of(
            PacketFilter.ALL,
            new PacketFilter("out.20", null, null, null, null, 18_000, false, null),
            new PacketFilter(
                null, null, Prefix.parse("2001:db8:b:1::7/128"), null, 6, null, false, null),
            new PacketFilter(
                "in.10", Prefix.parse("192.0.2.0/24"), null, some, null, null, false, null),
            new PacketFilter(null, null, null, null, null, null, true, null))) {
      try (Tap tap = junction.router.dataplane.tap(filter, Long.MAX_VALUE, Tap.UNSAMPLED)) {
        assertThat(junction.router.dataplane.port("in").effectiveEligibility())
            .isEqualTo(XdpEligibility.FULL);
        run(frames, this::throughJava);
        List<String> expected = records(tap);
        long before = taken(PacketPath.KERNEL);
        run(frames, this::throughKernel);
        assertThat(taken(PacketPath.KERNEL) - before).isGreaterThan(junction.ordinary.size());
        List<String> seen = new ArrayList<>();
        TestRouter.await(
            "the copies",
            () -> {
              seen.addAll(records(tap));
              return seen.size() >= expected.size();
            });
        assertThat(seen).isNotEmpty().containsExactlyInAnyOrderElementsOf(expected);
      }
    }
  }

  private static List<String> records(Tap tap) {
    return Stream.generate(tap::poll)
        .takeWhile(Objects::nonNull)
        .map(record ->
            List.of(
                    record.table(),
                    String.valueOf(record.ip()),
                    record.outcome(),
                    String.valueOf(record.dropReason()),
                    String.valueOf(record.nextHop()),
                    record.steps().stream().filter(step -> step.stage().equals("filter")).toList())
                + Stream.concat(Stream.of(record.received()), record.sent().stream())
                    .map(frame -> frame.port() + " " + hex(frame.bytes()))
                    .toList()
                    .toString())
        .toList();
  }

  private void throughJava(List<byte[]> frames, Map<String, List<String>> sent) {
    junction.in.memory.inject(frames.toArray(byte[][]::new));
    junction.wires.forEach((name, wire) ->
        TestRouter.sent(wire).forEach(frame -> sent.get(name).add(hex(padded(frame)))));
  }

  /** A trial sends nothing, so the port is the one whose counter has moved. */
  private void throughKernel(List<byte[]> frames, Map<String, List<String>> sent)
      throws IOException {
    PortTable ports = junction.router.dataplane.nextHops().ports();
    Map<String, Long> counted = new HashMap<>();
    junction
        .router
        .dataplane
        .ports()
        .forEach(port ->
            counted.put(port.name(), ports.count(ports.number(port.name()), PortTable.TX_PACKETS)));
    for (byte[] frame : frames) {
      BpfTestRun trial = junction.in.tryOut(frame, firstBuffer);
      if (trial.verdict() == Xdp.PASS) {
        assertThat(trial.frame()).as("what is handed over").isEqualTo(frame);
        throughJava(List.of(frame), sent);
      } else if (trial.verdict() == Xdp.REDIRECT) {
        String port =
            counted.keySet().stream()
                .filter(name ->
                    ports.count(ports.number(name), PortTable.TX_PACKETS) != counted.get(name))
                .findAny()
                .orElseThrow();
        counted.merge(port, 1L, Long::sum);
        sent.get(port.replaceAll("\\..*", "")).add(hex(trial.frame()));
      } else {
        assertThat(trial.verdict()).isEqualTo(Xdp.DROP);
      }
    }
  }

  private Outcome run(List<byte[]> frames, Way way) throws IOException {
    Map<String, List<String>> sent = new HashMap<>();
    junction.wires.keySet().forEach(wire -> sent.put(wire, new ArrayList<>()));
    Map<String, Long> before = counts();
    way.take(frames, sent);
    Map<String, Long> counts = counts();
    sent.values().forEach(Collections::sort); // A port and its sub-ports each have their own order.
    counts.replaceAll((name, count) -> count - before.get(name));
    return new Outcome(sent, counts);
  }

  private Map<String, Long> counts() {
    Counters counters = junction.router.dataplane.counters();
    Map<String, Long> counts = new HashMap<>();
    counters
        .ports()
        .forEach((port, own) -> {
          Stream.of(PortCounter.values())
              .forEach(each -> counts.put(port + " " + each, own.get(each)));
          Stream.of(DropReason.values())
              .forEach(each -> counts.put(port + " " + each, own.get(each)));
        });
    Stream.of(LoopCounter.values())
        .forEach(each -> counts.put(each.name(), counters.loop().get(each)));
    for (RuleCount line :
        junction.router.dataplane.policy().query(PolicyTable::counts).orElse(List.of())) {
      counts.put(line.label() + " matched", line.packets());
      counts.put(line.label() + " bytes", line.bytes());
      counts.put(line.label() + " dropped", line.dropped());
    }
    for (NextHopCounters hop : counters.nextHops()) {
      counts.put(hop.port() + " " + hop.gateway() + " packets", hop.packets());
      counts.put(hop.port() + " " + hop.gateway() + " bytes", hop.bytes());
    }
    return counts;
  }

  private long taken(PacketPath path) {
    return junction.router.dataplane.counters().paths().get(path);
  }

  /** The Java loop leaves this to the port. */
  private static byte[] padded(byte[] frame) {
    return Arrays.copyOf(frame, Math.max(frame.length, Ethernet.MIN_FRAME));
  }

  private static String hex(byte[] bytes) {
    return HexFormat.of().formatHex(bytes);
  }
}
