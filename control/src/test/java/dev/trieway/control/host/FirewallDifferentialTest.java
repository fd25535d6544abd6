package dev.trieway.control.host;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertSame;

import dev.trieway.control.RouterProcess;
import dev.trieway.control.Trieway;
import dev.trieway.control.admin.Call;
import dev.trieway.control.admin.handler.FirewallHandlers;
import dev.trieway.control.metrics.Stats;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.Deadline;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.agrona.CloseHelper;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Random rules and packets, with Linux as the oracle. {@code -Dtrieway.minutes=60} has each test go
 * on with further seeds for that long, and {@code -Dtrieway.seed} names the first.
 */
@Tag("slow")
final class FirewallDifferentialTest {
  private static final Pattern COUNTER =
      Pattern.compile("counter packets (\\d+) .*# handle (\\d+)");

  @TempDir private Path folder;
  private Twins twins;
  private RouterProcess router;
  private RandomRulesets rules;
  private RandomFrames frames;
  private String script;
  private int connections;

  @BeforeEach
  void build() throws IOException {
    twins = new Twins();
  }

  @AfterEach
  void remove() {
    CloseHelper.closeAll(router, twins);
  }

  @Test
  void besideLinuxEveryPacketHasTheSameFateAndBytes() throws Exception {
    router = twins.ours.startBesideLinux(folder, "");
    forEachRuleset(
        25,
        seed -> {
          List<Twins.Seen> ordinary =
              Stream.generate(() -> frames.ordinary(rules.stateful))
                  .limit(150)
                  .sorted(Comparator.comparing(Twins.Seen::side))
                  .toList();
          if (rules.understood && !rules.stateful) {
            awaitAllTaken(() -> ordinary);
          } else {
            assertSame(ordinary);
          }
          assertSame(
              Stream.generate(() -> frames.odd(rules.stateful, true))
                  .limit(60)
                  .flatMap(List::stream)
                  .toList());
          if (rules.stateful) {
            // A datagram that is not tracked one way never makes a flow.
            playConnections(seed % 8 == 2 && !script.contains("notrack"));
          }
          assertThat(forwardCounters(twins.ours, true))
              .as(script)
              .isEqualTo(forwardCounters(twins.linux, false));
        });
    assertThat(connections).isPositive();
    assertThat(router.log()).doesNotContain("error");
  }

  /** With proxy_ndp, Linux would answer it in the destination's place. */
  @Test
  void aUnicastSolicitationIsLeftToLinux() throws IOException {
    router = twins.ours.startBesideLinux(folder, "");
    Frame frame = new Frame(Family.IPV6);
    frame.protocol = 58;
    frame.head = "87";
    twins.play(List.of(new Twins.Seen(0, HexFormat.of().formatHex(frame.bytes()))));
    assertThat(stats().paths().get("kernel")).isZero();
    assertThat(stats().leftToLinux().get("packet")).isOne();
  }

  /** Linux's own answers are not compared, and nor are fragments, which only it puts together. */
  @ParameterizedTest
  @ValueSource(strings = {"packet", "kernel"})
  void asTheRouterNothingPassesThatLinuxStops(String type) throws Exception {
    router = twins.ours.start(folder, type, "[kernel]\nroutes = true\n");
    twins.linux.router().sysctl("net.ipv4.conf.west.rp_filter", "0");
    AtomicInteger passed = new AtomicInteger();
    forEachRuleset(
        12,
        _ -> {
          for (int i = 0; i < 150; i++) {
            Twins.Seen frame =
                i < 100
                    ? frames.ordinary(rules.stateful)
                    : frames.odd(rules.stateful, false).getFirst();
            long before = received();
            Twins.Outcome outcome = twins.play(List.of(frame));
            Trieway.await("the frame's end", () -> received() > before);
            List<Integer> ours =
                forwarded(frame, Stream.concat(outcome.ours().stream(), twins.collect().stream()));
            List<Integer> linux = forwarded(frame, outcome.linux().stream());
            passed.addAndGet(ours.size());
            if (rules.understood && !rules.stateful && i < 100) {
              assertThat(ours).as("%s%n%s", frame, script).isEqualTo(linux);
            } else {
              assertThat(ours.size()).as("%s%n%s", frame, script).isLessThanOrEqualTo(linux.size());
            }
          }
        });
    assertThat(passed).hasValueGreaterThan(100);
  }

  private interface Round {
    void play(long seed) throws Exception;
  }

  private void forEachRuleset(int least, Round round) throws Exception {
    long first = Long.getLong("trieway.seed", 0);
    Deadline end = Deadline.after(Duration.ofMinutes(Long.getLong("trieway.minutes", 0)));
    int played = 0;
    for (long seed = first; played < least || !end.hasPassed(); seed++) {
      assertThat(seed - first).as("Linux takes most rulesets").isLessThan(10 + 2L * played);
      rules = new RandomRulesets(seed, seed % 2 == 0, seed % 4 >= 2);
      frames = new RandomFrames(seed);
      if (load()) {
        round.play(seed);
        played++;
      }
    }
    System.out.printf(
        "%d rulesets from seed %d, with %d connections taken%n", played, first, connections);
  }

  /** nft refuses a rule whose conditions contradict each other. */
  private boolean load() throws IOException {
    StringBuilder text = new StringBuilder("nft flush ruleset; conntrack -F\n");
    for (Family family : Family.values()) {
      String ip = family == Family.IPV4 ? "ip -4" : "ip -6";
      text.append(
          "for n in $(%s rule | grep -o '^1..:' | tr -d :); do %s rule del pref $n; done\n"
              .formatted(ip, ip));
      rules
          .routingRules(family)
          .forEach(rule -> text.append(ip).append(' ').append(rule).append('\n'));
      text.append(
          "%s-nft-restore <<E\n%sE\n"
              .formatted(family == Family.IPV4 ? "iptables" : "ip6tables", rules.iptables(family)));
    }
    script = text.append("nft -f - <<E\n").append(rules.nftables()).append("E\n").toString();
    if (!twins.onBoth(script)) {
      return false;
    }
    Trieway.await(
        "the rules of " + rules.mark(),
        () ->
            router.client().call(FirewallHandlers.RULES, Call.NOTHING).rules().stream()
                .anyMatch(rule -> rule.rule().contains(rules.mark() + ")")));
    return true;
  }

  /** UDP is assured only after two seconds, so few rounds have it. */
  private void playConnections(boolean withUdp) throws Exception {
    List<RandomFrames.Way> ways = new ArrayList<>();
    for (int i = 0; i < 12; i++) {
      RandomFrames.Way there =
          frames.newConnection(withUdp && i % 2 == 0 ? RandomFrames.UDP : RandomFrames.TCP);
      Optional<RandomFrames.Way> back =
          pass(there, RandomFrames.SYN).map(RandomFrames.Way::answering);
      if (back.isPresent()
          && pass(back.get(), RandomFrames.SYN | RandomFrames.ACK).isPresent()
          && pass(there, RandomFrames.ACK).isPresent()) {
        ways.addAll(List.of(there, back.get()));
      }
    }
    Supplier<List<Twins.Seen>> burst =
        () ->
            ways.stream()
                .flatMap(way -> Stream.generate(() -> frames.of(way, RandomFrames.ACK)).limit(10))
                .toList();
    if (rules.understood) {
      awaitAllTaken(burst);
      connections += ways.size() / 2;
    } else {
      for (int i = 0; i < 4; i++) {
        assertSame(burst.get());
      }
    }
    assertSame(
        ways.stream().flatMap(way -> Stream.generate(() -> frames.oddOf(way)).limit(4)).toList());
    assertSame(burst.get());
  }

  private Optional<Twins.Seen> pass(RandomFrames.Way way, int flags) throws IOException {
    return assertSame(List.of(frames.of(way, flags))).stream()
        .filter(out -> out.side() != way.side())
        .findAny();
  }

  /** Every attempt is compared, also those in which Trieway is still reading or learning. */
  private void awaitAllTaken(Supplier<List<Twins.Seen>> batch) throws IOException {
    for (Deadline deadline = Deadline.after(Trieway.PATIENCE); ; ) {
      Stats before = stats();
      List<Twins.Seen> sent = batch.get();
      assertSame(sent);
      Stats after = stats();
      if (after.paths().get("kernel") - before.paths().get("kernel") == sent.size()) {
        return;
      }
      assertThat(deadline.hasPassed())
          .as(() ->
              "left to Linux: %s, then %s%n%s%s"
                  .formatted(
                      before.leftToLinux(),
                      after.leftToLinux(),
                      router.run("firewall show").ok(),
                      script))
          .isFalse();
      LockSupport.parkNanos(20_000_000);
    }
  }

  private List<Twins.Seen> assertSame(List<Twins.Seen> sent) throws IOException {
    Twins.Outcome outcome = twins.play(sent);
    List<Twins.Seen> extra = new ArrayList<>(outcome.ours());
    List<Twins.Seen> missing =
        outcome.linux().stream().filter(frame -> !extra.remove(frame)).toList();
    assertThat(missing.size() + extra.size())
        .as(() ->
            "%s%nOnly Linux sent %s%nOnly Trieway sent %s%n"
                .formatted(
                    script, missing.stream().limit(3).toList(), extra.stream().limit(3).toList()))
        .isZero();
    return outcome.linux();
  }

  /** By handle. Linux's counter and Trieway's make the whole. */
  private Map<String, Long> forwardCounters(Bed bed, boolean withOurs) throws IOException {
    Map<String, Long> counts = new TreeMap<>();
    for (int depth = 0; depth <= 2; depth++) {
      String chain = "c5_" + depth;
      COUNTER
          .matcher(bed.router().run("nft", "-a", "list", "chain", "inet", "t", chain))
          .results()
          .forEach(match ->
              counts.put(
                  "inet t " + chain + " handle " + match.group(2), Long.valueOf(match.group(1))));
    }
    if (withOurs) {
      router
          .client()
          .call(FirewallHandlers.RULES, Call.NOTHING)
          .rules()
          .forEach(
              rule -> counts.computeIfPresent(rule.place(), (_, count) -> count + rule.packets()));
    }
    return counts;
  }

  /** The sides on which the frame's payload has come out with a lower TTL. */
  private static List<Integer> forwarded(Twins.Seen in, Stream<Twins.Seen> out) {
    int ttl = 2 * (Frame.IP + (in.hex().startsWith("0800", 24) ? 8 : 7));
    String lowered = "%02x".formatted(Integer.parseInt(in.hex().substring(ttl, ttl + 2), 16) - 1);
    return out.filter(frame -> frame.hex().startsWith(lowered, ttl)).map(Twins.Seen::side).toList();
  }

  private long received() {
    Stats stats = stats();
    return stats.sent() + stats.dropped();
  }

  private Stats stats() {
    return router.client().call(Stats.CALL, Call.NOTHING);
  }
}
