package dev.trieway.bench.router;

import dev.trieway.bench.table.RouteArray;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.ip.MacAddress;
import java.util.List;
import java.util.function.BiFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * The addresses of every test network, from the ranges set aside for benchmarks. Subnet n is
 * 198.18.n.0/24 and 2001:2:0:n::/64. In it the router is host 1, the generator host 2, and next hop
 * h is host 10 + h.
 */
public final class Addresses {

  public static final long ROUTER_MAC = 0x00_01_02_03_04_01L;

  public static final long GENERATOR_MAC = 0x02_00_00_00_00_02L;

  /** The ranges that hold every test subnet. Traffic to the whole table avoids them. */
  public static final List<Prefix> RANGES =
      List.of(Prefix.parse("198.18.0.0/15"), Prefix.parse("2001:2::/48"));

  private static final long FIRST_GATEWAY_MAC = 0x02_00_00_00_01_00L;
  private static final int FIRST_GATEWAY = 10;

  private Addresses() {}

  public static Address generator(Family family) {
    return host(family, 0, 2);
  }

  public static Address gateway(Family family, int subnet, int hop) {
    return host(family, subnet, FIRST_GATEWAY + hop);
  }

  public static long gatewayMac(int hop) {
    return FIRST_GATEWAY_MAC + hop;
  }

  public static Address router(Family family, int subnet) {
    return host(family, subnet, 1);
  }

  /** A host's address with its subnet's length. */
  public static String onLink(Address host) {
    return host + (host.family() == Family.IPV4 ? "/24" : "/64");
  }

  public static String mac(long bits) {
    return new MacAddress(bits).toString();
  }

  /** Makes one value for each next hop of each family. */
  public static <T> Stream<T> perHop(BiFunction<Family, Integer, T> maker) {
    return Stream.of(Family.values())
        .flatMap(family ->
            IntStream.range(0, RouteArray.NEXT_HOPS).mapToObj(hop -> maker.apply(family, hop)));
  }

  private static Address host(Family family, int subnet, int host) {
    return family == Family.IPV4
        ? Address.ipv4(198 << 24 | 18 << 16 | subnet << 8 | host)
        : Address.ipv6(0x2001_0002_0000_0000L | subnet, host);
  }
}
