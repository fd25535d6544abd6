package dev.trieway.config.route;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RouteGrammarTest {
  @ParameterizedTest
  @CsvSource(
      delimiterString = "=>",
      textBlock =
          """
          10.0.0.0/8                               => 10.0.0.0/8
          10.0.0.0/8 192.0.2.1                     => 10.0.0.0/8 via 192.0.2.1
          10.0.0.1 DEV eth0 METRIC 5               => 10.0.0.1/32 dev eth0 metric 5
          10.0.0.0/8 64500,64501                   => 10.0.0.0/8 label 64500,64501
          10.0.0.0/8 AS                            => 10.0.0.0/8 label AS
          10.0.0.0/8 backup                        => 10.0.0.0/8 label backup
          10.0.0.0/8 1.10                          => 10.0.0.0/8 label 1.10
          10.0.0.0/8 blackhole                     => blackhole 10.0.0.0/8
          10.0.0.0/8 via 0.0.0.0 dev a             => 10.0.0.0/8 dev a
          10.0.0.0/8 via fe80::1%a                 => 10.0.0.0/8 via inet6 fe80::1 dev a
          10.0.0.0/8 tos 10 dev a                  => 10.0.0.0/8 tos 0x10 dev a
          10.0.0.0/8 dsfield AF41 dev a            => 10.0.0.0/8 tos 0x88 dev a
          10.0.0.0/8 tos CS6 dev a                 => 10.0.0.0/8 tos 0xc0 dev a
          10.0.0.0/8 dscp 46 dev a                 => 10.0.0.0/8 tos 0xb8 dev a
          10.0.0.0/8 dev a backup 192.0.2.1 dev b  => 10.0.0.0/8 dev a backup via 192.0.2.1 dev b
          10.0.0.0/8 dev a table 4294967295        => 10.0.0.0/8 dev a table 4294967295
          ::ffff:10.0.0.0/104 dev a                => ::ffff:10.0.0.0/104 dev a
          default dev a                            => 0.0.0.0/0 dev a
          default dev a pref medium                => ::/0 dev a
          default via 2001:DB8::1                  => ::/0 via 2001:db8::1
          default via inet6 fe80::1 dev a          => 0.0.0.0/0 via inet6 fe80::1 dev a
          default nexthop via ::2 nexthop dev b    => ::/0 nexthop via ::2 weight 1 nexthop dev b weight 1
          unreachable default dev lo pref medium   => unreachable ::/0
          """)
  void reads(String typed, String printed) {
    assertThat(RouteGrammar.parse(typed)).hasToString(printed);
  }

  @ParameterizedTest
  @CsvSource(
      delimiterString = "=>",
      textBlock =
          """
          10.0.0.1/8 dev a                        => host bits set; its network is 10.0.0.0/8
          10.0.0.0/8 via 192.0.2.01               => leading zero
          10.0.0.0/8 192.0.2                      => four numbers
          10.0.0.0/8 192.0.2.1O                   => an octet
          10.0.0.0/8 vai 192.0.2.1                => did you mean 'via'
          10.0.0.0/8 west dev a                   => unknown word 'west'
          10.0.0.0/8 via                          => needs a gateway
          10.0.0.0/8 via 192.0.2.1 via 192.0.2.2  => given twice
          10.0.0.0/8 via inet6 192.0.2.1          => not an IPv6 address
          10.0.0.0/8 dev a nexthop dev b          => must follow one
          10.0.0.0/8 nexthop weight 2             => a next hop needs
          10.0.0.0/8 nexthop dev a weight 0       => from 1 to 65536
          10.0.0.0/8 dev a metric 4294967296      => from 0 to 4294967295
          10.0.0.0/8 dev a metric 010             => leading zero
          10.0.0.0/8 dev a tos 46                 => 'dscp N' takes a decimal DSCP
          10.0.0.0/8 backup dev a                 => of its own
          10.0.0.0/8 nhid 4                       => not supported
          10.0.0.0/8 encap mpls 100 dev a         => not supported
          ::/0 from 2001:db8::/32 dev a           => source-specific
          blackhole 10.0.0.0/8 via 192.0.2.1      => has no gateway
          """)
  void refuses(String typed, String cause) {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> RouteGrammar.parse(typed))
        .withMessageContaining(cause);
  }

  @Test
  void whatIsLeftOutOfADeleteMatchesAnything() {
    RouteAttributes installed =
        RouteGrammar.parse("10.0.0.0/8 via 192.0.2.1 dev a metric 5").attributes();
    assertThat(
            Stream.of(
                    "",
                    "dev a",
                    "via 192.0.2.1",
                    "metric 5",
                    "metric 0",
                    "dev b",
                    "tos EF",
                    "table 7",
                    "blackhole")
                .filter(rest -> RouteGrammar.parseSpec("10.0.0.0/8 " + rest).matches(installed)))
        .containsExactly("", "dev a", "via 192.0.2.1", "metric 5");
  }

  @Test
  void readsBackWhatItPrints() {
    long seed = 20_260_101;
    System.out.println("seed " + seed);
    Random random = new Random(seed);
    for (int i = 0; i < 5000; i++) {
      Address address = address(random);
      Prefix prefix = Prefix.covering(address, random.nextInt(address.family().bits() + 1));
      RouteAttributes attributes =
          shape(random)
              .withTos(random.nextInt(2) * random.nextInt(64) * 4)
              .withMetric(random.nextInt(2) * random.nextLong(1L << 32))
              .withDistance(random.nextInt(-1, 3))
              .withTable(random.nextBoolean() ? TableIds.MAIN : random.nextInt() | 1);
      Route route = new Route(prefix, attributes);
      assertThat(RouteGrammar.parse(RoutePrinter.print(route, "static"))).isEqualTo(route);
    }
  }

  private static RouteAttributes shape(Random random) {
    return switch (random.nextInt(5)) {
      case 0 -> RouteAttributes.of(RouteType.values()[random.nextInt(2, 6)]);
      case 1 -> RouteAttributes.BARE.withLabel(name(random));
      case 2 -> RouteAttributes.to(NextHop.ofDev(name(random))).withType(RouteType.CONNECTED);
      default ->
          RouteAttributes.BARE
              .withNextHops(Stream.generate(() -> hop(random)).limit(random.nextInt(1, 4)).toList())
              .withBackup(random.nextBoolean() ? hop(random) : null);
    };
  }

  private static NextHop hop(Random random) {
    int parts = random.nextInt(1, 4);
    return new NextHop(
        parts == 1 ? null : address(random),
        parts == 2 ? null : name(random),
        random.nextInt(1, 4),
        random.nextBoolean(),
        null);
  }

  private static String name(Random random) {
    List<String> names = List.of("eth0", "via", "two words", "#1", "\"q\"", "192.0.2.1", "\\");
    return names.get(random.nextInt(names.size()));
  }

  private static Address address(Random random) {
    return random.nextBoolean()
        ? Address.ipv4(random.nextInt())
        : Address.ipv6(random.nextLong(), random.nextLong());
  }
}
