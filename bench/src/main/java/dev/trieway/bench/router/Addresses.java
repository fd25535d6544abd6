package dev.trieway.bench.router;

import dev.trieway.bench.run.Scope;
import dev.trieway.control.tools.Loopback;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.ip.MacAddress;
import java.io.IOException;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;

/**
 * The addresses of every test network, from the ranges set aside for benchmarks. Subnet n is
 * 198.18.n.0/24 and 2001:2:0:n::/64. In it the router is host 1, the generator host 2, and next hop
 * h is host 10 + h.
 */
public final class Addresses {
  /** The destination that testpmd's flowgen writes into every frame. */
  public static final long ROUTER_MAC = 0x00_01_02_03_04_01L;

  public static final long GENERATOR_MAC = 0x02_00_00_00_00_02L;

  /** Holds every subnet, and no address that a table's routes are tried with. */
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

  /** Loopback addresses whose UDP ports were free a moment ago. */
  public static List<InetSocketAddress> freeUdp(int count) throws IOException {
    try (Scope scope = new Scope()) {
      List<InetSocketAddress> free = new ArrayList<>();
      while (free.size() < count) {
        int port = scope.own(new DatagramSocket(0, Loopback.ADDRESS)).getLocalPort();
        free.add(new InetSocketAddress(Loopback.ADDRESS, port));
      }
      return free;
    }
  }

  private static Address host(Family family, int subnet, int host) {
    return family == Family.IPV4
        ? Address.ipv4(198 << 24 | 18 << 16 | subnet << 8 | host)
        : Address.ipv6(0x2001_0002_0000_0000L | subnet, host);
  }
}
