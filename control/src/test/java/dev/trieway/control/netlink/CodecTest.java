package dev.trieway.control.netlink;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.trieway.control.host.Bed;
import dev.trieway.control.netlink.NexthopMessage.Member;
import dev.trieway.control.tools.lab.LabNetwork;
import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.linux.NetworkDevice;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

final class CodecTest {
  private static final Address IPV4 = Address.parse("198.18.1.2");
  private static final Address IPV6 = Address.parse("2001:2:0:1::2");

  private static final List<RouteMessage> ROUTES =
      List.of(
          RouteMessage.of(
              Prefix.parse("0.0.0.0/0"), RouteTarget.via(List.of(new NetlinkHop(2, IPV6, 1)))),
          RouteMessage.of(
              Prefix.parse("::ffff:192.0.2.0/120"), TestMessages.ofType(RouteTarget.PROHIBIT)),
          new RouteMessage(
              -2, Prefix.parse("192.0.2.255/32"), 0x10, -1, null, TestMessages.nexthop(-1)),
          new RouteMessage(
              1000,
              Prefix.parse("2001:db8::/33"),
              0,
              20,
              Prefix.parse("2001:2::/48"),
              new RouteTarget(
                  RouteTarget.UNICAST,
                  List.of(new NetlinkHop(2, IPV6, 256), new NetlinkHop(3, null, 1)),
                  0,
                  true)));

  private static final List<NexthopMessage> OBJECTS =
      List.of(
          TestMessages.single(1, new NetlinkHop(2, IPV6, 1)),
          new NexthopMessage(2, TestMessages.ofType(RouteTarget.BLACKHOLE), List.of()),
          TestMessages.group(3, List.of(new Member(1, 1), new Member(2, 65_536))));

  @Test
  void whatIsEncodedDecodesTheSame() {
    List<Object> expected = new ArrayList<>(ROUTES);
    expected.addAll(OBJECTS);
    assertThat(decode(sample())).isEqualTo(expected);
  }

  @Test
  void linuxReadsWhatIsEncodedAsItIsMeant() throws IOException {
    Bed.assumeUsable();
    try (LabNetwork network = LabNetwork.create();
        NetlinkSocket kernel = network.router().call(NetlinkSocket::forRequests)) {
      network.addSite("west", 1);
      int west = network.router().call(() -> NetworkDevice.find("west")).index();
      RouteTarget multipath =
          RouteTarget.via(List.of(new NetlinkHop(west, IPV4, 3), new NetlinkHop(west, IPV6, 256)));
      List<Consumer<MessageWriter>> requests =
          List.of(
              out ->
                  TestMessages.encode(
                      TestMessages.single(1, new NetlinkHop(west, IPV6, 1)),
                      out,
                      NexthopMessage.NEW),
              out ->
                  TestMessages.encode(
                      TestMessages.group(2, List.of(new Member(1, 5))), out, NexthopMessage.NEW),
              out ->
                  new RouteMessage(1000, Prefix.parse("192.0.2.0/24"), 0x10, 7, null, multipath)
                      .encode(out, RouteMessage.NEW),
              out ->
                  RouteMessage.of(Prefix.parse("2001:db8::/32"), TestMessages.nexthop(2))
                      .encode(out, RouteMessage.NEW));
      for (Consumer<MessageWriter> request : requests) {
        kernel.execute("add", request);
      }
      assertThat(network.router().ip("nexthop show", "route show table all"))
          .contains(
              "id 2 group 1,5",
              "192.0.2.0/24 tos 0x10 table 1000 proto static metric 7",
              "nexthop via 198.18.1.2 dev west weight 3",
              "nexthop via inet6 2001:2:0:1::2 dev west weight 256",
              "2001:db8::/32 nhid 2 ");
    }
  }

  @Test
  void theNestedBitOfAnAttributesTypeIsIgnored() {
    ByteBuffer bytes = ByteBuffer.allocate(256);
    ROUTES.getFirst().encode(new MessageWriter(bytes), RouteMessage.NEW);
    for (int at = 28; at < bytes.position(); at += Message.align(bytes.getShort(at))) {
      bytes.putShort(at + 2, (short) (bytes.getShort(at + 2) | 0x8000));
    }
    assertThat(decode(Arrays.copyOf(bytes.array(), bytes.position())))
        .containsExactly(ROUTES.getFirst());
  }

  @Test
  void aPrefixWithHostBitsOrTooLongIsMalformed() {
    for (int length : new int[] {24, 33, 208}) {
      ByteBuffer bytes = ByteBuffer.allocate(256);
      ROUTES.get(2).encode(new MessageWriter(bytes), RouteMessage.NEW);
      bytes.put(17, (byte) length);
      assertThatThrownBy(() -> decode(Arrays.copyOf(bytes.array(), bytes.position())))
          .isInstanceOf(MalformedMessageException.class)
          .hasMessageContaining("bad prefix");
    }
  }

  @Test
  void damagedBytesEitherDecodeOrAreCalledMalformed() {
    long seed = Long.getLong("trieway.seed", System.nanoTime());
    System.out.println("seed " + seed);
    Random random = new Random(seed);
    byte[] sound = sample();
    int rounds = 30_000;
    int malformed = 0;
    for (int round = 0; round < rounds; round++) {
      byte[] bytes =
          Arrays.copyOf(
              sound, random.nextBoolean() ? sound.length : 1 + random.nextInt(sound.length));
      for (int i = random.nextInt(4); i >= 0; i--) {
        bytes[random.nextInt(bytes.length)] =
            (byte) random.nextInt(random.nextBoolean() ? 32 : 256);
      }
      try {
        decode(bytes);
      } catch (MalformedMessageException expected) {
        malformed++;
      }
    }
    assertThat(malformed).isStrictlyBetween(0, rounds);
  }

  private static byte[] sample() {
    ByteBuffer bytes = ByteBuffer.allocate(4096);
    MessageWriter out = new MessageWriter(bytes);
    ROUTES.forEach(route -> route.encode(out, RouteMessage.NEW));
    OBJECTS.forEach(object -> TestMessages.encode(object, out, NexthopMessage.NEW));
    return Arrays.copyOf(bytes.array(), bytes.position());
  }

  private static List<Object> decode(byte[] bytes) {
    List<Object> decoded = new ArrayList<>();
    Message.forEach(
        ByteBuffer.wrap(bytes),
        message ->
            decoded.add(
                message.type() == RouteMessage.NEW
                    ? RouteMessage.decode(message)
                    : NexthopMessage.decode(message)));
    return decoded;
  }
}
