package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.Packets;
import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.memory.MemoryPort;
import java.util.Arrays;
import org.junit.jupiter.api.AfterEach;

/** A router between two Ethernet ports without a host, each with a gateway and a far network. */
abstract class LoopFixture {
  /** The addresses of one family. */
  enum Net {
    IPV4("192.0.2.9", "203.0.113.9", "198.51.100.9", "198.18.0.1", 20),
    IPV6("2001:db8:a::9", "2001:db8:b::9", "2001:db8:c::9", "2001:2::1", 40);

    /** Behind the west gateway. */
    final String west;

    /** Behind the east gateway. */
    final String east;

    /** Without a route. */
    final String other;

    /** The router's own on the west port. */
    final String own;

    final int header;

    Net(String west, String east, String other, String own, int header) {
      this.west = west;
      this.east = east;
      this.other = other;
      this.own = own;
      this.header = header;
    }

    Packets.Ip eastward() {
      return Packets.ip(west, east);
    }

    Packets.Ip to(String destination) {
      return Packets.ip(west, destination);
    }

    <T> T pick(T forIpv4, T forIpv6) {
      return this == IPV4 ? forIpv4 : forIpv6;
    }
  }

  final TestRouter router = new TestRouter();
  final MemoryPort west = router.port("west", LinkType.ETHERNET);
  final MemoryPort east = router.port("east", LinkType.ETHERNET);

  LoopFixture() {
    router.addresses("west", "198.18.0.1/24", "fe80::1/64", "2001:2::1/64");
    router.addresses("east", "198.18.1.1/24", "2001:2:0:1::1/64");
    router.route("west", "192.0.2.0/24", "2001:db8:a::/48");
    router.route("east", "203.0.113.0/24", "2001:db8:b::/48");
  }

  /** Has the west gateway hand over packets, as one batch if they fit. */
  void fromWest(byte[]... packets) {
    west.inject(Arrays.stream(packets).map(TestRouter::inbound).toArray(byte[][]::new));
  }

  /** The frame in which a packet is forwarded. */
  static byte[] forwarded(byte[] packet) {
    return TestRouter.outbound(Packets.oneHopLater(packet));
  }

  @AfterEach
  void close() {
    router.close();
  }
}
