package dev.trieway.bench.router;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.run.ExternalPrograms;
import dev.trieway.bench.run.Scope;
import dev.trieway.control.metrics.Stats;
import dev.trieway.control.tools.PrivateLoopback;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.lab.Namespace;
import dev.trieway.forwarder.policy.RuleCount;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.DatagramChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * An edge router's filter, for Trieway and for nftables: 20 rules, two of which match a set of
 * 100,000 prefixes. The benchmarks' traffic, UDP to port 9, matches no rule, so it is tested
 * against all of them.
 */
public final class EdgeRules {
  public static final int SAMPLE = 1000;

  private static final int SET_SIZE = 100_000;

  /** Each rule in our grammar, and in that of nftables. */
  private static final List<String[]> RULES =
      """
      drop from @bad | ip saddr @bad counter drop
      drop proto tcp to @bad | ip daddr @bad meta l4proto tcp counter drop
      drop from 10.0.0.0/8 | ip saddr 10.0.0.0/8 counter drop
      drop from 172.16.0.0/12 | ip saddr 172.16.0.0/12 counter drop
      drop from 192.168.0.0/16 | ip saddr 192.168.0.0/16 counter drop
      drop from fc00::/7 | ip6 saddr fc00::/7 counter drop
      accept proto tcp from 192.0.2.0/24 dport 22 | ip saddr 192.0.2.0/24 tcp dport 22 counter accept
      drop proto tcp dport 22-23 | tcp dport 22-23 counter drop
      drop proto tcp dport 135-139 | tcp dport 135-139 counter drop
      drop proto tcp dport 445 | tcp dport 445 counter drop
      drop tcp-flags syn,fin | tcp flags & (syn | fin) == syn | fin counter drop
      drop proto udp dport 161 | udp dport 161 counter drop
      drop proto udp sport 19 | udp sport 19 counter drop
      drop proto udp sport 1900 | udp sport 1900 counter drop
      drop proto udp sport 11211 | udp sport 11211 counter drop
      limit 1000pps proto udp sport 123 length 400-65535 | udp sport 123 ip length >= 400 limit rate over 1000/second counter drop
      limit 10000pps proto udp sport 53 | udp sport 53 limit rate over 10000/second counter drop
      limit 1000pps icmp-type echo-request | icmp type echo-request limit rate over 1000/second counter drop
      drop proto udp fragment | meta l4proto udp ip frag-off & 0x3fff != 0 counter drop
      drop dscp cs7 | ip dscp cs7 counter drop
      """
          .lines()
          .map(line -> line.split(" \\| ", 2))
          .toList();

  private final List<Prefix> set;
  private final Scope scope;

  /** The set has these prefixes, and random ones from /24 to /32 outside the test networks. */
  public EdgeRules(List<Prefix> members, Scope scope) {
    this.scope = scope;
    SplittableRandom random = new SplittableRandom(1);
    Stream<Prefix> others =
        random
            .ints()
            .map(address -> address >>> 8)
            .distinct()
            .mapToObj(network ->
                Prefix.covering(
                    Address.ipv4(network << 8 | random.nextInt(256)),
                    random.nextBoolean() ? 24 : random.nextInt(24, 33)))
            .filter(prefix -> !Addresses.RANGES.getFirst().contains(prefix));
    set = Stream.concat(members.stream(), others).limit(SET_SIZE).toList();
  }

  public static List<String> all() {
    return RULES.stream().map(rule -> rule[0]).toList();
  }

  /** Adds the set to a config. */
  public RouterConfig addSet(RouterConfig config) throws IOException {
    return config.addressSet(
        "bad",
        Files.write(
            scope.folder().resolve("bad.txt"), set.stream().map(Prefix::toString).toList()));
  }

  /** Loads the set and so many of the rules into nftables, in a chain of this family and hook. */
  public void load(Namespace linux, String family, String hook, int rules) throws IOException {
    ExternalPrograms.require("nft", "nftables");
    Path file =
        Files.writeString(
            scope.folder().resolve("rules.nft"),
            """
            table %s edge {
              set bad { type ipv4_addr; flags interval; elements = { %s } }
              chain rules {
                type filter hook %s priority 0;
                %s
              }
            }
            """
                .formatted(
                    family,
                    set.stream().map(Prefix::toString).collect(Collectors.joining(", ")),
                    hook,
                    RULES.stream()
                        .limit(rules)
                        .map(rule -> rule[1])
                        .collect(Collectors.joining("\n"))));
    linux.run("nft", "-f", file.toString());
  }

  /**
   * Opens a socket on loopback in the caller's namespace, and makes it the config's sFlow
   * collector.
   */
  public static DatagramChannel addCollector(RouterConfig config, Scope scope) throws IOException {
    DatagramChannel collector = scope.own(DatagramChannel.open());
    collector.bind(new InetSocketAddress(PrivateLoopback.ADDRESS, 0)).configureBlocking(false);
    config.sflow((InetSocketAddress) collector.getLocalAddress(), SAMPLE);
    return collector;
  }

  /**
   * Reports a fault unless every packet passed through the whole filter and sFlow samples arrived.
   */
  public static void confirm(RunningRouter router, DatagramChannel collector, Result result)
      throws IOException {
    Stats stats = router.stats();
    long unmatched =
        stats.filters().stream()
            .filter(line -> line.number() == null && line.verdict().equals("accept"))
            .mapToLong(RuleCount::packets)
            .sum();
    int datagrams = 0;
    while (collector.receive(ByteBuffer.allocate(2048)) != null) {
      datagrams++;
    }
    if (unmatched < stats.sent() || datagrams < 2) {
      result.fault(
          "of %,d packets %,d met the filter, and %d datagrams of sFlow came"
              .formatted(stats.sent(), unmatched, datagrams));
    } else {
      result.note(
          "The router's counters show that every packet met all 20 rules, and its samples reached a socket.");
    }
  }
}
