package dev.trieway.config.toml;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.Config;
import dev.trieway.config.ListFiles;
import dev.trieway.config.problem.Problems;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.policy.Match;
import dev.trieway.forwarder.policy.Policy;
import dev.trieway.forwarder.policy.Rule;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class PolicySectionsTest {
  private static final String PORT = "[[port]]\nname = 'wan'\ntype = 'pcap'\n";

  @TempDir Path folder;

  private final Problems problems = new Problems();

  @Test
  void readsEveryCondition() throws IOException {
    Files.writeString(
        folder.resolve("list.txt"),
        "\uFEFF# bad\r\n192.0.2.0/24\r\n198.51.100.7\r\n2001:db8::/32\r\n");
    Policy policy =
        load("[sets]\nbad = { path = 'list.txt', prefixes = ['203.0.113.0/24'] }\n"
                + PORT
                + """
                mss_clamp = "mtu"
                filter = [
                  "Limit 1.5Mbit burst 2s  proto udp,tcp sport 123, 1900-1910 from @bad,198.18.0.1 dscp ef,1-2 length 100-65535",
                  "drop ipv6 tcp-flags syn,!ack,!fin,!rst,!psh,!urg,!ece to 2001:2::/48 # a comment",
                  "limit 10pps icmp-type echo-request,3 fragment",
                ]
                [[port]]
                name = 'tagged'
                type = 'vlan'
                parent = 'wan'
                id = 7
                [[port]]
                name = 'open'
                type = 'vlan'
                parent = 'wan'
                id = 8
                filter = []
                """)
            .policy();

    assertThat(problems.lines()).isEmpty();
    assertThat(policy.mssClamps()).containsOnly(Map.entry("wan", Policy.CLAMP_TO_MTU));
    assertThat(policy.sets().get("bad").size(Family.IPV4)).isEqualTo(3);
    assertThat(policy.filters())
        .singleElement()
        .extracting(Policy.Filter::sharers)
        .isEqualTo(List.of("tagged"));
    List<Rule> rules = policy.filters().getFirst().rules();
    assertThat(rules.get(0).verdict())
        .isEqualTo(new Rule.Limit(1_500_000, true, Duration.ofSeconds(2)));
    assertThat(rules.get(0).match().from())
        .isEqualTo(new Match.Addresses(List.of(Prefix.parse("198.18.0.1/32")), List.of("bad")));
    assertThat(rules)
        .map(PolicySectionsTest::fields)
        .containsExactly(
            "PROTOCOL 6-6 17-17, FRAGMENT 0-1, DSCP 1-2 46-46, LENGTH 100-65535, SOURCE_PORT 123-123 1900-1910",
            "FAMILY 1-1, PROTOCOL 6-6, FRAGMENT 0-1, TCP_FLAGS 2-2 130-130",
            "PROTOCOL 1-1 58-58, FRAGMENT 1-1, ICMP_TYPE 3-3 8-8 259-259 384-384");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      textBlock =
          """
          dorp | not 'dorp'; did you mean 'drop'?
          drop form 10.0.0.0/8 | unknown word 'form'; did you mean 'from'?
          drop from | 'from' needs a value
          drop from 10.0.0.1/8 | has host bits set
          drop from @empt | [sets] has no 'empt'; did you mean 'empty'?
          drop from empty | with an at sign
          drop dport 23-22 | ends before it starts
          drop dport 65536 | dport is a number from 0 to 65535
          drop dport 1 dport 2 | given twice
          drop dport 1,,2 | has an empty item
          drop tcp-flags sin | did you mean
          limit 10mbps | as in 10mbit
          limit 0pps | from 1pps
          limit 1pps burst 0s | from 1ms to 60s
          drop proto udp tcp-flags syn | can never match: no packet meets all its conditions
          drop from 10.0.0.0/8 to ::/0 | can never match: it mixes IPv4 and IPv6
          drop ipv6 proto icmp | IPv6 has proto icmpv6
          drop length 0-19 | no IP packet is that short
          drop from 10.1.0.0/16 proto tcp dport 22 | can never match: rule 1, 'accept from 10.0.0.0/8 dport 20-30'
          """)
  void namesTheLineAndTheCause(String rule, String cause) throws IOException {
    load(
        "[sets]\nempty = { prefixes = [] }\n"
            + PORT
            + "filter = [\n'accept from 10.0.0.0/8 dport 20-30',\n\n'"
            + rule
            + "',\n]\n");

    assertThat(problems.lines()).singleElement().asString().contains("trieway.toml:9", cause);
    assertThat(problems.hasErrors())
        .isEqualTo(!problems.lines().getFirst().contains("can never match"));
  }

  @Test
  void refusesABadSetAndTooManyRules() throws IOException {
    Files.writeString(folder.resolve("list.txt"), "192.0.2.0/24\n192.0.2.300\n");
    load(
        "[sets]\na = { path = 'list.txt' }\nb = { path = 'gone.txt' }\nc = 'list.txt'\n"
            + PORT
            + "mss_clamp = 10\nfilter = ["
            + "'drop',".repeat(Policy.MAX_RULES + 1)
            + "]\n");

    assertThat(problems.lines()).hasSize(5);
    assertThat(String.join("\n", problems.lines()))
        .contains(
            "list.txt:2",
            "trieway.toml:3",
            "no such file",
            "{ path =",
            "from 88",
            "at most 1024 rules");
  }

  private static String fields(Rule rule) {
    return new TreeMap<>(rule.match().fields())
        .entrySet().stream()
            .map(field ->
                field.getKey()
                    + field.getValue().stream()
                        .map(range -> " " + range.first() + "-" + range.last())
                        .collect(Collectors.joining()))
            .collect(Collectors.joining(", "));
  }

  private Config load(String toml) throws IOException {
    return ConfigLoader.load(
        Files.writeString(folder.resolve("trieway.toml"), toml), new ListFiles(), problems);
  }
}
