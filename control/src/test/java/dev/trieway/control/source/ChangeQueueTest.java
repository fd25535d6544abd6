package dev.trieway.control.source;

import static dev.trieway.control.source.FpmSender.add;
import static dev.trieway.control.source.FpmSender.delete;
import static dev.trieway.control.source.FpmSender.frame;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.config.FpmConfig;
import dev.trieway.config.PortConfig;
import dev.trieway.config.Users;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteType;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.Trieway;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.netlink.NetlinkHop;
import dev.trieway.control.netlink.NexthopMessage;
import dev.trieway.control.netlink.RouteMessage;
import dev.trieway.control.netlink.RouteTarget;
import dev.trieway.control.netlink.TestMessages;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.Source;
import dev.trieway.control.routing.nexthop.GroupId;
import dev.trieway.control.tools.PrivateLoopback;
import dev.trieway.fib.Address;
import dev.trieway.fib.FibOptions;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.lab.Deadline;
import dev.trieway.forwarder.table.NextHopTable;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** An FPM source on loopback, in front of a control thread and a small table with no ports. */
final class ChangeQueueTest {
  private static final int ROOM_FOR_NODES = 200;
  private static final long FLOOD_BYTES = 256 << 20;

  private final List<Throwable> errors = new CopyOnWriteArrayList<>();
  private final AtomicLong skippedNs = new AtomicLong();
  private final ControlLoop loop =
      ControlLoop.start(() -> System.nanoTime() + skippedNs.get(), errors::add);
  private final Routing routing =
      Routing.forwarding(
          new NextHopTable(),
          (_, _, _) -> {},
          FibOptions.defaults().withMaxRibNodes(ROOM_FOR_NODES));
  private final FpmSource source =
      new FpmSource(new ChangeQueue(loop, routing, Source.FPM), new NoPorts());

  private record NoPorts() implements PortDirectory {
    @Override
    public List<PortConfig> configs() {
      return List.of();
    }

    @Override
    public Map<Integer, String> byIndex() {
      return Map.of();
    }

    @Override
    public void catchUp() {}
  }

  @AfterEach
  void stop() {
    source.close();
    loop.close();
    routing.close();
    assertThat(errors).isEmpty();
  }

  @Test
  void aFastSenderIsSlowedAndLosesNothing() throws IOException {
    byte[] frame = blackhole(0);
    ByteBuffer flood = ByteBuffer.allocate(frame.length * 1000);
    while (flood.hasRemaining()) {
      flood.put(frame);
    }
    Semaphore gate = new Semaphore(0);
    try (SocketChannel zebra = connect()) {
      loop.execute(() -> {
        gate.acquireUninterruptibly();
        // Asked on the control thread, which cannot work off the backlog meanwhile.
        Trieway.await("a lag", () -> source.stats().lagMs() > 0);
      });
      zebra.configureBlocking(false);
      long accepted = 0;
      Deadline stalled = Deadline.after(Duration.ofMillis(500));
      while (accepted < FLOOD_BYTES && !stalled.hasPassed()) {
        int written = zebra.write(flood.hasRemaining() ? flood : flood.clear());
        accepted += written;
        stalled = written > 0 ? Deadline.after(Duration.ofMillis(500)) : stalled;
      }
      gate.release();
      assertThat(accepted).isLessThan(FLOOD_BYTES / 4);

      zebra.configureBlocking(true);
      zebra.write(new ByteBuffer[] {flood, ByteBuffer.wrap(blackhole(1))});
      Trieway.await(
          "the last route", () -> source.stats().routes() == 2 && source.stats().lagMs() == 0);
    }
  }

  @Test
  void aFullTableRefusesJustTheRoutesThatDoNotFit() throws IOException {
    int count = 3 * ROOM_FOR_NODES;
    ByteBuffer frames = ByteBuffer.allocate(count * blackhole(0).length);
    for (int i = 0; i < count; i++) {
      frames.put(blackhole(i));
    }
    try (SocketChannel zebra = connect()) {
      RouteTarget drop = TestMessages.ofType(RouteTarget.BLACKHOLE);
      RouteMessage elsewhere = new RouteMessage(7, Prefix.parse("4.0.0.0/8"), 0, 0, null, drop);
      zebra.write(ByteBuffer.wrap(frame(add(elsewhere))));
      zebra.write(frames.flip());
      Trieway.await(
          "every route", () -> source.stats().routes() + source.stats().refused() == count + 1);
      assertThat(source.stats().routes()).isBetween(ROOM_FOR_NODES / 3L, (long) ROOM_FOR_NODES);
      assertThat(source.stats().refusals()).containsOnlyKeys("table_full");

      // One route's room cannot hold three, but it is withdrawn all the same.
      long refused = source.stats().refused();
      byte[] mixed =
          frame(
              add("1.0.0.0/8", drop),
              add("2.0.0.0/8", drop),
              add("4.0.0.0/8", drop),
              out -> elsewhere.encode(out, RouteMessage.DELETE),
              delete("10.0.0.0/32"));
      zebra.write(ByteBuffer.wrap(mixed));
      Trieway.await(
          "the frame", () -> source.stats().refused() > refused && source.stats().lagMs() == 0);
      assertThat(
              loop.call(() -> routing.queries().covering(TableIds.MAIN, Address.parse("10.0.0.0"))))
          .isEmpty();
      assertThat(loop.call(() -> routing.queries().covering(7, Address.parse("4.0.0.0"))))
          .isEmpty();
    }
  }

  @Test
  void aLostConnectionsGroupIsKeptOnlyWhileARouteNamesIt() throws IOException {
    RouteTarget drop = TestMessages.ofType(RouteTarget.BLACKHOLE);
    RouteMessage kept =
        new RouteMessage(7, Prefix.parse("1.0.0.0/8"), 0, 0, null, TestMessages.nexthop(1));
    RouteMessage gone =
        new RouteMessage(7, Prefix.parse("2.0.0.0/8"), 0, 0, null, TestMessages.nexthop(2));
    try (SocketChannel zebra = connect()) {
      zebra.write(ByteBuffer.wrap(frame(add(new NexthopMessage(1, drop, List.of())), add(kept))));
      zebra.write(ByteBuffer.wrap(frame(add(new NexthopMessage(2, drop, List.of())), add(gone))));
      Trieway.await("both routes", () -> source.stats().routes() == 2);
      zebra.write(ByteBuffer.wrap(frame(out -> gone.encode(out, RouteMessage.DELETE))));
      Trieway.await("the delete", () -> source.stats().routes() == 1);
      assertThat(hasBlackholeGroup(2)).isTrue();
    }
    Trieway.await(
        "the unused group to be swept",
        () -> {
          skip(Duration.ofSeconds(10));
          return !hasBlackholeGroup(2);
        });
    assertThat(hasBlackholeGroup(1)).isTrue();
  }

  @Test
  void routesAreHeldForTheHoldTimeAndNoLonger() throws IOException {
    try (SocketChannel zebra = connect()) {
      zebra.write(ByteBuffer.wrap(blackhole(0)));
      Trieway.await("the route", () -> source.stats().routes() == 1);
    }
    Trieway.await("a stale route", () -> source.stats().stale() == 1);
    skip(FpmConfig.DEFAULT_HOLD_TIME.dividedBy(2));
    assertThat(source.stats().routes()).isOne();
    Trieway.await(
        "the sweep",
        () -> {
          skip(Duration.ofSeconds(10));
          return source.stats().routes() == 0;
        });
  }

  @ParameterizedTest
  @CsvSource({
    "10.1.0.0/16, 224.0.0.5",
    "10.1.0.0/16, 255.255.255.255",
    "10.1.0.0/16, ff02::5",
    "2001:2::/48, ff02::5",
    "2001:2::/48, fe80::1",
    "2001:2::/48, 198.18.0.2"
  })
  void aGatewayThatFilesRefuseIsRefusedAndItsPacketsTakeNoShorterPrefix(
      String prefix, String gateway) throws IOException {
    try (SocketChannel zebra = connect()) {
      zebra.write(
          ByteBuffer.wrap(
              frame(
                  add(
                      prefix,
                      RouteTarget.via(List.of(new NetlinkHop(0, Address.parse(gateway), 1)))))));
      String address = Prefix.parse(prefix).address().toString();
      Trieway.await(
          "the stand-in", () -> routesTo(address).equals(List.of("unreachable " + prefix)));
      assertThat(source.stats().refusals()).containsOnlyKeys("bad_gateway");
      assertThat(source.stats().routes()).isZero();
      zebra.write(ByteBuffer.wrap(frame(delete(prefix))));
      Trieway.await("the delete", () -> routesTo(address).isEmpty());
    }
  }

  @Test
  void aRouteThroughARefusedObjectIsNamed() throws IOException {
    try (SocketChannel zebra = connect()) {
      zebra.write(
          ByteBuffer.wrap(
              frame(
                  add(TestMessages.single(1, new NetlinkHop(9, null, 1))),
                  add("10.1.0.0/16", TestMessages.nexthop(1)))));
      Trieway.await(
          "the stand-in", () -> routesTo("10.1.0.0").equals(List.of("unreachable 10.1.0.0/16")));
      assertThat(source.stats().lastRefusal()).isEqualTo("10.1.0.0/16: no next hop is on a port");
    }
  }

  /** Whether routing has this object of the first connection. */
  private boolean hasBlackholeGroup(int id) {
    GroupId group = Source.FPM.group(1, id);
    return loop.call(() -> routing.nextHops().writtenOut(RouteAttributes.BARE, group)).type()
        == RouteType.BLACKHOLE;
  }

  private void skip(Duration time) {
    skippedNs.addAndGet(time.toNanos());
    loop.await(() -> {});
  }

  private List<String> routesTo(String address) {
    return loop
        .call(() -> routing.queries().covering(TableIds.MAIN, Address.parse(address)))
        .stream()
        .map(route -> route.attributes().type() + " " + route.prefix())
        .toList();
  }

  private SocketChannel connect() throws IOException {
    InetSocketAddress address = PrivateLoopback.next();
    source.configure(
        new FpmConfig(
            address,
            FpmConfig.DEFAULT_DISTANCE,
            FpmConfig.DEFAULT_HOLD_TIME,
            Duration.ZERO,
            Users.NONE,
            List.of()));
    return SocketChannel.open(address);
  }

  private static byte[] blackhole(int number) {
    Prefix prefix = Prefix.host(Address.ipv4(0x0a000000 + number));
    return frame(add(RouteMessage.of(prefix, TestMessages.ofType(RouteTarget.BLACKHOLE))));
  }
}
