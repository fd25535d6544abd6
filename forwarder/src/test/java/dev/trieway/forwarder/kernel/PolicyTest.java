package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.Packets.from;
import static dev.trieway.forwarder.Packets.ip;
import static dev.trieway.forwarder.Packets.oneHopLater;
import static dev.trieway.forwarder.Packets.pattern;
import static dev.trieway.forwarder.Packets.tagged;
import static dev.trieway.forwarder.TestRouter.inbound;
import static dev.trieway.forwarder.TestRouter.sent;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.fib.Address;
import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.Packets;
import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.linux.BpfTestRun;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.PacketFilter;
import dev.trieway.forwarder.observe.PacketPath;
import dev.trieway.forwarder.observe.PacketRecord;
import dev.trieway.forwarder.observe.Tap;
import dev.trieway.forwarder.policy.Match;
import dev.trieway.forwarder.policy.Policy;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.policy.Rule;
import dev.trieway.forwarder.policy.RuleCount;
import dev.trieway.forwarder.policy.RuleField;
import dev.trieway.forwarder.port.Offload;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.memory.MemoryPort;
import dev.trieway.forwarder.table.Action;
import dev.trieway.forwarder.table.Path;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What filters, limits, clamps and samples do. {@link PathContractTest} holds the paths equal. */
@Tag("slow")
class PolicyTest {
  private static final Match TO_SSH = Match.ANY.with(RuleField.DESTINATION_PORT, 22, 22);

  private final TestRouter router = new TestRouter(TestRouter.settings(2, 0));
  private final Dataplane dataplane = router.dataplane;
  private final Ipv4Fib localIpv4 = Ipv4Fib.create();
  private final Ipv6Fib localIpv6 = Ipv6Fib.create();
  private HookedPort in;
  private HookedPort out;

  private void start(boolean besideLinux, Policy policy) throws IOException {
    HookedPort.startKernelPath(router, besideLinux);
    set(policy);
    localIpv4.put(Prefix.parse("198.18.0.1/32"), 0);
    dataplane.setTable(KernelPath.LOCAL_TABLE, localIpv4, localIpv6);
    if (besideLinux) {
      dataplane.kernelPath().hostDestinations().set(Map.of(Prefix.parse("198.18.0.1/32"), 1));
    }
    in = HookedPort.add(router, "in", 0);
    out = HookedPort.add(router, "out", 1);
    router.addresses("in", "198.18.0.1/24");
    router.route("out", "203.0.113.0/24", "2001:db8:b::/48");
  }

  @AfterEach
  void close() {
    router.close();
    localIpv4.close();
    localIpv6.close();
  }

  /** The prefixes nest and repeat, and no two rules ask the same. */
  @Test
  void theMostRulesFitWithPrefixesAndPortsOfTheirOwn() throws IOException {
    List<Rule> rules = new ArrayList<>();
    for (int i = 0; i < Policy.MAX_TOTAL_RULES; i++) {
      Match.Addresses from =
          new Match.Addresses(
              List.of(Prefix.covering(Address.ipv4(0x0a00_0000 + (i << 8)), i % 50 == 0 ? 18 : 24)),
              List.of());
      Match.Addresses to =
          new Match.Addresses(
              List.of(Prefix.covering(Address.ipv4(0x6440_0000 + (i / 2 << 4)), 28)), List.of());
      rules.add(
          Rules.drop(
              Match.ANY.withFrom(from).withTo(to).with(RuleField.DESTINATION_PORT, i, i + 7)));
    }
    List<Policy.Filter> filters =
        IntStream.range(0, 14)
            .mapToObj(port ->
                new Policy.Filter(
                    "p" + port, List.of(), rules.subList(1000 * port, 1000 * port + 1000)))
            .toList();
    try (PolicyTable table = dataplane.policy().compile(new Policy(filters, Map.of(), Map.of()))) {
      for (int i : List.of(0, 49, 7777, 13_999)) {
        Flow flow =
            new Flow(
                Address.ipv4(0x0a00_0001 + (i << 8)),
                Address.ipv4(0x6440_0001 + (i / 2 << 4)),
                0,
                6,
                1,
                i + 7);
        assertThat(
                table
                    .explain(dataplane.nextHops().ports().number("p" + i / 1000), flow, 100, 0, 0)
                    .number())
            .isEqualTo(i % 1000 + 1);
      }
    }
  }

  @Test
  void theFirstMatchDecides() throws IOException {
    SplittableRandom random = new SplittableRandom(17);
    Rules maker = new Rules(random);
    List<Rule> rules = maker.rules(Policy.MAX_RULES);
    start(
        false,
        maker.policy(
            Map.of(),
            new Policy.Filter("out", List.of(), maker.rules(70)),
            new Policy.Filter("in", List.of(), rules)));
    Set<Integer> words = new HashSet<>();
    for (int i = 0; i < 3000; i++) {
      boolean ipv4 = random.nextBoolean();
      Flow flow =
          new Flow(
              Address.parse(
                  (ipv4 ? "192.0." + random.nextInt(2, 4) + "." : "2001:db8:a::")
                      + random.nextInt(8, 10)),
              Address.parse(
                  ipv4
                      ? "100.64." + random.nextInt(30) + ".7"
                      : "2001:db8:b:" + random.nextInt(30) + "::7"),
              random.nextInt(14),
              random.nextBoolean() ? 6 : 17,
              random.nextInt(65_536),
              random.nextInt(2500));
      int length = random.nextInt(200);
      int flags = random.nextInt(32);
      int expected = maker.firstMatch(rules, flow, length, flags);
      words.add(expected / 64);
      RuleCount found =
          dataplane
              .policy()
              .query(table ->
                  table.explain(dataplane.nextHops().ports().number("in"), flow, length, flags, 0))
              .orElseThrow();
      assertThat(found.number())
          .as("%s", flow)
          .isEqualTo(expected == rules.size() ? null : expected + 1);
    }
    assertThat(words).hasSizeGreaterThan(3);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void noDisguiseGetsPastARule(boolean besideLinux) throws IOException {
    start(besideLinux, Rules.only("in", Rules.drop(TO_SSH)));
    int[] chain =
        IntStream.range(0, 17 * 8).map(at -> at % 8 != 0 ? 0 : at == 16 * 8 ? 17 : 60).toArray();
    List<byte[]> frames =
        new ArrayList<>(
            Stream.of(
                    ipv4(22),
                    ipv6(22),
                    ipv4(22).options(1, 1, 1, 0),
                    ipv4(22).fragment(0x2000),
                    ipv4(22).ttl(1),
                    ipv4(22).syn().fragment(1),
                    ipv4(22).body(6, new byte[8], -1).fragment(0x2000),
                    ipv6(22).extensions(0, 43, 0, 1, 4, 0, 0, 0, 0, 17, 0, 0, 0, 0, 0, 0, 0),
                    ipv6(22).extensions(44, 17, 0, 0, 1, 0, 0, 0, 1),
                    ipv6(22).body(17, new byte[0], -1).extensions(44, 60, 0, 0, 1, 0, 0, 0, 1),
                    ipv6(22).extensions(60, chain),
                    ipv6(22).extensions(135, 17, 0, 0, 0, 0, 0, 0, 0),
                    ipv6(22).extensions(139, 17, 0, 0, 0, 0, 0, 0, 0),
                    ipv6(22).extensions(60, 140, 0, 1, 4, 0, 0, 0, 0, 17, 0, 0, 0, 0, 0, 0, 0),
                    ipv4(22).body(139, Packets.bytes(17, 0, 0, 0, 0, 0, 0, 0), -1),
                    ip("192.0.2.9", "198.51.100.1").udp(1, 22, 0))
                .map(packet -> inbound(packet.build()))
                .toList());
    frames.add(tagged(0, frames.getFirst()));
    if (besideLinux) {
      dataplane.nextHops().setLease(0);
      frames.add(tagged(0, tagged(99, frames.getFirst())));
      frames.add(tagged(0, tagged(0, tagged(0, frames.getFirst()))));
      frames.add(Packets.ethernet(Junction.VIRTUAL_MAC, TestRouter.PEER_MAC, ipv6(22).build()));
    }
    for (byte[] frame : frames) {
      if (in.tryOut(frame).verdict() == Xdp.PASS && !besideLinux) {
        in.memory.inject(frame);
      }
    }
    assertThat(router.drops()).containsOnly(Map.entry(DropReason.FILTERED, frames.size()));

    for (Packets.Ip passes :
        List.of(
            ipv4(23),
            ipv6(23),
            ipv6(22).body(135, Packets.bytes(59, 0, 0, 0, 0, 0, 0, 0), -1),
            ipv4(22).fragment(100),
            ip("192.0.2.9", "198.18.0.1").udp(1, 22, 0),
            ip("192.0.2.9", "224.0.0.5").udp(1, 22, 0))) {
      assertThat(in.tryOut(inbound(passes.build())).verdict()).isNotEqualTo(Xdp.DROP);
    }
  }

  @Test
  void besideLinuxAFilterHoldsWithoutTablesAndFollowsSubPorts() throws IOException {
    start(true, Rules.only("in.10", Rules.drop(TO_SSH)));
    dataplane.addSubPort("in.10", PortSettings.DEFAULTS, dataplane.port("in"), 10);
    byte[] frame = inbound(ipv4(22).build());
    assertThat(in.tryOut(frame).verdict()).isEqualTo(Xdp.REDIRECT);

    router.update("in", settings -> settings.withTable(9));
    router.update("in.10", settings -> settings.withTable(9));
    dataplane.kernelPath().awaitPrograms();
    assertThat(in.tryOut(frame).verdict()).isEqualTo(Xdp.PASS);
    assertThat(in.tryOut(tagged(10, frame)).verdict()).isEqualTo(Xdp.DROP);
    assertThat(in.tryOut(tagged(0, tagged(10, frame))).verdict()).isEqualTo(Xdp.DROP);
  }

  @Test
  void allPathsAndWorkersDrawOnOneLimitAndPayOnce() throws IOException {
    // 1 s of burst at 8,000 bits a second admits 11 packets of 100 bytes.
    start(
        false,
        Rules.only(
            "in", new Rule("limit", new Rule.Limit(8000, true, Duration.ofSeconds(1)), Match.ANY)));
    Address unresolved = Address.parse("198.18.0.77");
    router.route(Action.forward(Path.via("out", unresolved)), "198.51.100.0/24");
    byte[] frame = inbound(ip("192.0.2.9", "203.0.113.9").udp(1, 2, 72).build());
    byte[] handedOver = inbound(ip("192.0.2.9", "198.51.100.9").udp(1, 2, 72).build());
    long startNs = System.nanoTime();
    for (int round = 0; round < 10; round++) {
      assertThat(in.tryOut(handedOver).verdict()).isEqualTo(Xdp.PASS);
      in.memory.inject(handedOver);
      in.tryOut(frame);
      in.memory.inject(round % 2, List.of(new MemoryPort.Frame(frame, 0, 0)));
    }
    long refilled = (System.nanoTime() - startNs) / 100_000_000;

    RuleCount count = counts().get(1);
    assertThat(count.packets()).isEqualTo(30);
    assertThat(30 - count.dropped()).isBetween(11L, 11 + refilled);
    assertThat(router.drops().get(DropReason.OVER_LIMIT)).isEqualTo(count.dropped());
  }

  @Test
  void aGsoFramePaysForItsSegments() throws IOException {
    start(
        false,
        Rules.only(
            "in",
            Rules.drop(Match.ANY.with(RuleField.LENGTH, 1000, 65_535)),
            new Rule("limit", new Rule.Limit(1, false, Duration.ofSeconds(30)), Match.ANY)));
    byte[] merged =
        inbound(ip("192.0.2.9", "203.0.113.9").tcp(1, 0x10, pattern(30_000)).buildUnfinished());
    MemoryPort.Frame frame =
        new MemoryPort.Frame(merged, Offload.of(1, Offload.GSO_TCPV4, 100, 34, 16), 0);
    in.memory.inject(0, List.of(frame, frame));

    assertThat(sent(out.memory)).hasSize(300);
    assertThat(router.drops()).containsOnly(Map.entry(DropReason.OVER_LIMIT, 1));
  }

  @Test
  void aSwapLeavesNoGapAndKeepsTheCounts() throws Exception {
    start(false, Rules.only("in", Rules.drop(TO_SSH)));
    byte[] frame = inbound(ipv4(22).build());
    CompletableFuture<Void> swaps =
        CompletableFuture.runAsync(() -> {
          for (int i = 0; i < 10; i++) {
            set(
                i % 2 == 0
                    ? Rules.only(
                        "in",
                        new Rule("other", Rule.Plain.DROP, Match.ANY.with(RuleField.DSCP, 1, 1)),
                        Rules.drop(TO_SSH))
                    : Rules.only("in", Rules.drop(TO_SSH)));
          }
        });
    int frames = 0;
    for (; !swaps.isDone() && frames < 1_000_000; frames += 2) {
      assertThat(in.tryOut(frame).verdict()).isEqualTo(Xdp.DROP);
      in.memory.inject(frame);
    }
    swaps.get();

    assertThat(sent(out.memory)).isEmpty();
    assertThat(counts().get(1).packets()).isEqualTo(frames);
    set(Policy.NONE);
    assertThat(in.tryOut(frame).verdict()).isEqualTo(Xdp.REDIRECT);
  }

  @ParameterizedTest
  @CsvSource({
    "in, 1, 1460, 1440",
    "out, 1, 1452, 1432",
    "out, 1000, 1000, 1000",
    "out, 9000, 2000, 2000"
  })
  void aClampLowersTheMssAndKeepsTheChecksumRight(String port, int clamp, int mss4, int mss6)
      throws IOException {
    start(false, new Policy(List.of(), Map.of(), Map.of(port, clamp)));
    router.update("out", settings -> settings.withMtu(1492));
    for (boolean ipv6 : new boolean[] {false, true}) {
      int mss = ipv6 ? mss6 : mss4;
      Packets.Ip packet = ipv6 ? ipv6(0) : ipv4(0);
      BpfTestRun trial = in.tryOut(inbound(packet.syn(2, 4, 7, 208).build()));
      assertThat(trial.verdict()).isEqualTo(Xdp.REDIRECT);
      assertThat(from(trial.frame(), 14))
          .startsWith(oneHopLater(packet.syn(2, 4, mss >> 8, mss).build()));

      byte[] odd = inbound(packet.syn(1, 3, 3, 7, 1, 2, 4, 7, 208, 0, 0, 0).build());
      in.memory.inject(odd);
      in.memory.inject(
          0,
          List.of(
              new MemoryPort.Frame(
                  inbound(packet.buildUnfinished()), Offload.checksum(ipv6 ? 54 : 34, 16), 0)));
      byte[] expected =
          oneHopLater(packet.syn(1, 3, 3, 7, 1, 2, 4, mss >> 8, mss, 0, 0, 0).build());
      assertThat(sent(out.memory))
          .map(frame -> from(frame, 14))
          .containsExactly(expected, expected);
    }
  }

  @Test
  void samplesComeFromEveryPathAndLeaveTheRestOnIt() throws IOException {
    start(false, Policy.NONE);
    byte[] frame = inbound(ipv4(53).build());
    try (Tap often = dataplane.tap(PacketFilter.ALL, Long.MAX_VALUE, 20);
        Tap seldom = dataplane.tap(PacketFilter.ALL, Long.MAX_VALUE, 100)) {
      for (int i = 0; i < 200; i++) {
        in.memory.inject(Collections.nCopies(100, frame).toArray(byte[][]::new));
      }
      assertThat(dataplane.counters().paths().get(PacketPath.GENERAL))
          .isEqualTo(take(often, 780).size())
          .isBetween(780L, 1220L);
      assertThat(take(seldom, 110)).hasSizeLessThan(290);

      for (int i = 0; i < 20_000; i++) {
        assertThat(in.tryOut(frame).verdict()).isEqualTo(Xdp.REDIRECT);
      }
      assertThat(take(seldom, 110)).hasSizeLessThan(290);
      assertThat(take(often, 780))
          .hasSizeLessThan(1220)
          .allSatisfy(sample -> {
            assertThat(sample.received().bytes()).isEqualTo(frame);
            assertThat(sample.nextHop()).isEqualTo(TestRouter.GATEWAY);
            assertThat(sample.sent().getFirst().port()).isEqualTo("out");
          });
    }
  }

  private static List<PacketRecord> take(Tap tap, int least) {
    List<PacketRecord> records = new ArrayList<>();
    TestRouter.await(
        "samples",
        () -> {
          Stream.generate(tap::poll).takeWhile(Objects::nonNull).forEach(records::add);
          return records.size() >= least;
        });
    return records;
  }

  private void set(Policy policy) {
    dataplane.policy().set(policy);
  }

  private List<RuleCount> counts() {
    return dataplane.policy().query(PolicyTable::counts).orElseThrow();
  }

  private static Packets.Ip ipv4(int port) {
    return ip("192.0.2.9", "203.0.113.9").udp(1000, port, 20);
  }

  private static Packets.Ip ipv6(int port) {
    return ip("2001:db8:a::9", "2001:db8:b::9").udp(1000, port, 20);
  }
}
