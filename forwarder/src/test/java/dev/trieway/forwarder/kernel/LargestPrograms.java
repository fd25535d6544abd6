package dev.trieway.forwarder.kernel;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Ipv4Fib;
import dev.trieway.fib.Ipv6Fib;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.Packets;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.XdpEligibility;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.firewall.AddressField;
import dev.trieway.forwarder.firewall.CompiledRule;
import dev.trieway.forwarder.firewall.Firewall;
import dev.trieway.forwarder.firewall.PacketField;
import dev.trieway.forwarder.firewall.PacketSet.Membership;
import dev.trieway.forwarder.firewall.RuleAddresses;
import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Cpus;
import dev.trieway.forwarder.observe.LeftToLinux;
import dev.trieway.forwarder.observe.PacketFilter;
import dev.trieway.forwarder.observe.Tap;
import dev.trieway.forwarder.policy.AddressSet;
import dev.trieway.forwarder.policy.Match;
import dev.trieway.forwarder.policy.Policy;
import dev.trieway.forwarder.policy.Rule;
import dev.trieway.forwarder.policy.RuleField;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.table.Action;
import dev.trieway.forwarder.table.NextHopCounters;
import dev.trieway.forwarder.table.Path;
import java.io.IOException;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import org.agrona.CloseHelper;

/**
 * Loads the largest programs that a config and its traces can ask for, and fails if one takes more
 * than half of the verifier's budget, or nearly all of the stack.
 */
final class LargestPrograms {
  private static final int HALF_THE_BUDGET = 500_000;
  private static final int MOST_STACK = 400;

  /** With 512 CPUs, one lane of counters for each would take more than an array can have. */
  private static final int NEIGHBORS = 16_385;

  private LargestPrograms() {}

  public static void main(String[] arguments) throws IOException {
    System.out.printf(
        "Linux %s, %d possible CPUs%n", System.getProperty("os.version"), Cpus.possible());
    check(false);
    check(true);
    System.out.println("Both fit");
  }

  static void check(boolean besideLinux) throws IOException {
    List<AutoCloseable> parts = new ArrayList<>();
    try (TestRouter router = new TestRouter()) {
      Dataplane dataplane = router.dataplane;
      for (int i = 0; i < NEIGHBORS; i++) {
        dataplane.nextHops().setNeighbor("out", Address.ipv4(0xC613_0000 + i), TestRouter.PEER_MAC);
      }
      HookedPort.startKernelPath(router, besideLinux);
      // The ports come last, so that few programs are loaded on the way.
      for (int table = 1; table <= KernelPath.MAX_TABLES; table++) {
        Ipv4Fib ipv4 = Ipv4Fib.create();
        Ipv6Fib ipv6 = Ipv6Fib.create();
        parts.addAll(List.of(ipv4, ipv6));
        dataplane.setTable(
            table < KernelPath.MAX_TABLES ? table : KernelPath.LOCAL_TABLE, ipv4, ipv6);
      }
      router.route(Action.forward(Path.via("out", TestRouter.GATEWAY)), "203.0.113.0/24");
      HookedPort.add(router, "out", 1);
      HookedPort in = HookedPort.addLingering(router, "in");
      Port trunk = dataplane.port("in");
      for (int vlan = 1; vlan < KernelPath.MAX_TABLES; vlan++) {
        dataplane.addSubPort("in." + vlan, PortSettings.DEFAULTS.withTable(vlan), trunk, vlan);
      }
      dataplane.policy().set(policy());
      dataplane.firewall().set(firewall(besideLinux));
      requireNonNull(dataplane.kernelPath()).setOwnHash(true);
      parts.add(dataplane.tap(PacketFilter.ALL, Long.MAX_VALUE, 1000));
      for (int trace = 0; trace < 4; trace++) {
        Prefix prefix = Prefix.parse("2001:db8::%d/128".formatted(trace));
        PacketFilter filter = new PacketFilter("in", prefix, prefix, prefix, 6, 80, false, null);
        parts.add(dataplane.tap(filter, Long.MAX_VALUE, Tap.UNSAMPLED));
      }

      assertThat(trunk.effectiveEligibility()).isEqualTo(XdpEligibility.FULL);
      KernelPath.ProgramListing program = trunk.programs().get(1);
      System.out.printf(
          "%s: %,d instructions, %d bytes of stack, %,d walked by the verifier%n",
          besideLinux ? "Beside Linux" : "As the router",
          program.listing().instructions(),
          program.listing().stackBytes(),
          program.verified());
      assertThat(program.verified())
          .isBetween(program.listing().instructions() / 2, HALF_THE_BUDGET);
      assertThat(program.listing().stackBytes()).isLessThanOrEqualTo(MOST_STACK);
      assertThat(Bpf.describe(in.attached()).verifiedInstructions()).isLessThan(HALF_THE_BUDGET);

      byte[] frame = TestRouter.inbound(Packets.ip("198.51.100.9", "203.0.113.9").build());
      assertThat(in.tryOut(frame).verdict()).isEqualTo(Xdp.REDIRECT);
      assertThat(dataplane.counters().nextHops())
          .extracting(NextHopCounters::packets)
          .containsExactly(1L);
    } finally {
      CloseHelper.closeAll(parts);
    }
  }

  /** Lines that ask about every field and address, and let the test's frame pass. */
  private static Firewall firewall(boolean stateful) {
    CompiledRule.Origin rule = new CompiledRule.Origin("test", "drop", LeftToLinux.FIREWALL);
    RuleAddresses set =
        new RuleAddresses(
            AddressSet.of(List.of(Prefix.parse("192.0.2.1/32"), Prefix.parse("2001:db8::1/128"))));
    List<CompiledRule> lines = new ArrayList<>();
    for (PacketField field : PacketField.values()) {
      for (AddressField address :
          stateful
              ? List.of(AddressField.values())
              : List.of(AddressField.SOURCE, AddressField.DESTINATION)) {
        dev.trieway.forwarder.firewall.PacketSet packets =
            new dev.trieway.forwarder.firewall.PacketSet(
                Map.of(field, BitSet.valueOf(new long[] {2})),
                Set.of(new Membership(address, set, true)));
        lines.add(new CompiledRule(packets, CompiledRule.Verdict.DROP, 0, rule, true, null));
      }
    }
    lines.add(
        new CompiledRule(
            dev.trieway.forwarder.firewall.PacketSet.ALL,
            CompiledRule.Verdict.ACCEPT,
            0,
            rule,
            true,
            null));
    return new Firewall(
        Map.of(Family.IPV4, lines, Family.IPV6, lines),
        stateful ? Set.of(Family.values()) : Set.of(),
        Collections.nCopies(
            Firewall.MAX_VIRTUAL_MACS, new Firewall.VirtualMac(0, TestRouter.PEER_MAC, 9)),
        Set.of());
  }

  /** A limit for all traffic, behind the most rules, which between them ask about every field. */
  private static Policy policy() {
    Rules maker = new Rules(new SplittableRandom(1));
    List<Rule> rules = new ArrayList<>();
    for (Rule rule : maker.rules(Policy.MAX_RULES - 1)) {
      rules.add(new Rule(rule.text(), Rules.AMPLE, rule.match()));
    }
    rules.add(new Rule("limit", Rules.AMPLE, Match.ANY));
    assertThat(rules.stream().flatMap(rule -> rule.match().fields().keySet().stream()))
        .contains(RuleField.values());
    return maker.policy(Map.of("in", 1200), new Policy.Filter("in", List.of(), rules));
  }
}
