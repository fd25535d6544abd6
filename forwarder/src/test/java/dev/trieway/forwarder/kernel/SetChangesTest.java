package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.Packets.ip;
import static dev.trieway.forwarder.TestRouter.inbound;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.policy.ActivePolicy;
import dev.trieway.forwarder.policy.AddressSet;
import dev.trieway.forwarder.policy.Match;
import dev.trieway.forwarder.policy.Policy;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.policy.Rule;
import dev.trieway.forwarder.policy.RuleCount;
import dev.trieway.forwarder.policy.RuleField;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Sets whose members change in place, and limits that outlive their table, on every path. */
@Tag("slow")
final class SetChangesTest {
  private final TestRouter router = new TestRouter(TestRouter.settings(1, 0));
  private final ActivePolicy policy = router.dataplane.policy();
  private final SplittableRandom random = new SplittableRandom(5);
  private HookedPort in;

  @BeforeEach
  void start() throws IOException {
    HookedPort.startKernelPath(router, false);
    in = HookedPort.add(router, "in", 0);
    HookedPort.add(router, "out", 1);
    router.route("out", "203.0.113.0/24", "2001:db8:b::/48");
  }

  @AfterEach
  void close() {
    router.close();
  }

  /** Twelve sets overlap in more ways than a table has spare rows. */
  @Test
  void theLongestPrefixOfEachSetDecidesAfterAnyChanges() throws IOException {
    List<Map<Prefix, Boolean>> listed = new ArrayList<>();
    List<Set<Prefix>> added = new ArrayList<>();
    Map<String, AddressSet> sets = new HashMap<>();
    List<Rule> rules = new ArrayList<>();
    for (int set = 0; set < 12; set++) {
      Map<Prefix, Boolean> entries = new HashMap<>();
      IntStream.range(0, set % 4 * 3)
          .forEach(_ -> entries.put(somePrefix(), random.nextInt(3) > 0));
      AddressSet.Builder builder = new AddressSet.Builder();
      entries.forEach(builder::add);
      sets.put("s" + set, builder.build());
      listed.add(entries);
      added.add(new HashSet<>());
      rules.add(Rules.drop(from("s" + set).with(RuleField.DESTINATION_PORT, set, set)));
    }
    Policy wanted = new Policy(List.of(new Policy.Filter("in", List.of(), rules)), sets, Map.of());
    policy.set(wanted);
    int first = serial();

    for (int step = 0; step < 1500; step++) {
      int set = random.nextInt(12);
      Prefix prefix =
          random.nextInt(3) > 0 || added.get(set).isEmpty()
              ? somePrefix()
              : added.get(set).iterator().next();
      if (added.get(set).add(prefix)) {
        policy.add("s" + set, List.of(prefix));
      } else {
        added.get(set).remove(prefix);
        policy.remove("s" + set, List.of(prefix));
      }
      if (step == 20) {
        assertThat(serial()).as("nothing is rebuilt").isEqualTo(first);
      } else if (step == 1000) {
        assertThat(serial()).as("the rows have run out").isNotEqualTo(first);
        policy.set(wanted);
      }
      for (int probe = 0; probe < 6; probe++) {
        int asked = probe < 3 ? set : random.nextInt(12);
        Address source =
            probe % 3 == 0
                ? prefix.address()
                : probe % 3 == 1 ? prefix.last() : somePrefix().last();
        Map<Prefix, Boolean> all = new HashMap<>(listed.get(asked));
        added.get(asked).forEach(member -> all.put(member, true));
        boolean isMember =
            all.keySet().stream()
                .filter(each -> each.contains(source))
                .max(Comparator.comparingInt(Prefix::length))
                .map(all::get)
                .orElse(false);
        assertDropped(source, asked, isMember);
      }
    }
  }

  @Test
  void anEmptySetGrowsPastItsFirstArrayAndLeavesNothingBehind() throws IOException {
    policy.set(
        new Policy(
            List.of(new Policy.Filter("in", List.of(), List.of(Rules.drop(from("bans"))))),
            Map.of("bans", AddressSet.of(List.of())),
            Map.of()));
    int first = serial();
    List<Prefix> hosts =
        random
            .ints(60_000, 0x0b00_0000, 0x6400_0000)
            .distinct()
            .mapToObj(Address::ipv4)
            .map(Prefix::host)
            .toList();

    policy.add("bans", hosts);
    for (Prefix host : hosts.subList(0, 200)) {
      assertDropped(host.address(), 1, true);
    }
    policy.remove("bans", hosts);

    assertDropped(hosts.getFirst().address(), 1, false);
    assertThat(serial()).isEqualTo(first);
    assertThat(policy.query(table -> table.sources.of(Family.IPV4).size())).contains(0);
  }

  @Test
  void aNewTableLeavesAnUnchangedLimitItsBucket() throws IOException {
    Rule limit = new Rule("limit", new Rule.Limit(10, true, Duration.ofMillis(1)), Match.ANY);
    byte[] secondsOfTheRate = frame(Address.parse("192.0.2.9"), 1, 1400);
    policy.set(Rules.only("in", limit));
    assertThat(in.tryOut(secondsOfTheRate).verdict()).isEqualTo(Xdp.REDIRECT);

    policy.set(
        Rules.only("in", Rules.drop(Match.ANY.with(RuleField.DESTINATION_PORT, 9, 9)), limit));
    assertThat(in.tryOut(secondsOfTheRate).verdict()).isEqualTo(Xdp.DROP);

    policy.set(Rules.only("in", new Rule("another", limit.verdict(), Match.ANY)));
    assertThat(in.tryOut(secondsOfTheRate).verdict()).isEqualTo(Xdp.REDIRECT);
  }

  private void assertDropped(Address source, int port, boolean expected) throws IOException {
    byte[] frame = frame(source, port, 20);
    long before = dropped();
    assertThat(in.tryOut(frame).verdict())
        .as("%s", source)
        .isEqualTo(expected ? Xdp.DROP : Xdp.REDIRECT);
    in.memory.inject(frame);
    assertThat(dropped() - before).as("%s on both paths", source).isEqualTo(expected ? 2 : 0);
  }

  private long dropped() {
    return policy.query(PolicyTable::counts).orElseThrow().stream()
        .mapToLong(RuleCount::dropped)
        .sum();
  }

  private int serial() {
    return policy.query(table -> table.serial).orElseThrow();
  }

  private Prefix somePrefix() {
    boolean ipv4 = random.nextInt(4) > 0;
    Address address =
        Address.parse(
            ipv4
                ? "100.64." + random.nextInt(4) + "." + random.nextInt(256)
                : "2001:db8:a::" + Integer.toHexString(random.nextInt(1024)));
    return Prefix.covering(address, address.family().bits() - random.nextInt(9));
  }

  private static Match from(String set) {
    return Match.ANY.withFrom(new Match.Addresses(List.of(), List.of(set)));
  }

  private static byte[] frame(Address source, int port, int bytes) {
    String destination = source.family() == Family.IPV4 ? "203.0.113.9" : "2001:db8:b::9";
    return inbound(ip(source.toString(), destination).udp(1000, port, bytes).build());
  }
}
