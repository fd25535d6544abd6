package dev.trieway.forwarder.loop;

import static dev.trieway.forwarder.Packets.from;
import static dev.trieway.forwarder.Packets.ip;
import static dev.trieway.forwarder.Packets.pattern;
import static dev.trieway.forwarder.Packets.sealed;
import static dev.trieway.forwarder.Packets.tagged;
import static dev.trieway.forwarder.Packets.u16;
import static dev.trieway.forwarder.TestRouter.GATEWAY;
import static dev.trieway.forwarder.TestRouter.inbound;
import static dev.trieway.forwarder.TestRouter.sent;
import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.forwarder.Packets;
import dev.trieway.forwarder.observe.Counters;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.observe.PacketFilter;
import dev.trieway.forwarder.observe.Tap;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.Offload;
import dev.trieway.forwarder.port.PortDriver.Feature;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.memory.MemoryPort;
import dev.trieway.forwarder.port.memory.MemoryPort.Frame;
import dev.trieway.forwarder.table.Action;
import dev.trieway.forwarder.table.Path;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class FuzzTest extends LoopFixture {
  private static final long SEED = Long.getLong("trieway.seed", 20_240_501);
  private static final int BATCH = 1000;
  private static final int[] TELLING_BYTES = {
    0, 1, 6, 17, 44, 58, 0x45, 0x46, 0x60, 127, 169, 254, 255
  };

  private final SplittableRandom random = new SplittableRandom(SEED);
  private final MemoryPort kernel =
      router.port("kernel", LinkType.ETHERNET, Feature.HOST, Feature.OFFLOADS);
  private final MemoryPort bare = router.port("bare", LinkType.IP, Feature.UNMARKED_CHECKSUMS);
  private final List<byte[]> samples = new ArrayList<>();

  FuzzTest() {
    System.out.println("fuzz seed " + SEED);
    router.update("bare", settings -> settings.withMtu(100));
    router.dataplane.addSubPort("vlan", PortSettings.DEFAULTS, router.dataplane.port("west"), 100);
    router.route(
        Action.forward(Path.via("bare", GATEWAY), Path.via("kernel", GATEWAY)),
        "0.0.0.0/1",
        "::/0",
        Net.IPV4.other);
    for (Net net : Net.values()) {
      for (String destination : List.of(net.east, net.other, net.own)) {
        samples.add(net.to(destination).build());
        samples.add(net.to(destination).ttl(1).icmp(net.pick(8, 128), 30).build());
        samples.add(net.to(destination).tcp(1, 0x10, pattern(200)).buildUnfinished());
      }
    }
    samples.add(
        Net.IPV4
            .to(Net.IPV4.other)
            .options(7, 7, 4, 0, 0, 0, 0, 130, 4, 0, 0, 0)
            .udp(1, 2, 150)
            .build());
    samples.add(
        Net.IPV6
            .eastward()
            .extensions(0, 44, 0, 1, 4, 0, 0, 0, 0, 17, 0, 0, 0, 0, 0, 0, 1)
            .build());
    samples.add(ip("127.0.0.1", "224.0.0.1").build());
    samples.add(ip("::", "::1").build());
    samples.add(ip("fe80::9", "ff02::1").build());
  }

  private byte[] mutatedPacket() {
    byte[] packet = samples.get(random.nextInt(samples.size())).clone();
    if (random.nextInt(20) == 0) {
      random.nextBytes(packet);
    }
    for (int n = random.nextInt(4); n > 0; n--) {
      int value =
          random.nextBoolean()
              ? random.nextInt()
              : TELLING_BYTES[random.nextInt(TELLING_BYTES.length)];
      packet[random.nextInt(Math.min(packet.length, 60))] = (byte) value;
    }
    return random.nextInt(8) == 0 ? packet : sealed(packet);
  }

  private byte[] mutatedFrame(boolean ethernet) {
    byte[] frame = ethernet ? inbound(mutatedPacket()) : mutatedPacket();
    return switch (random.nextInt(24)) {
      case 0 -> Arrays.copyOf(frame, random.nextInt(frame.length + 20));
      case 1 -> tagged(100 * random.nextInt(3), frame);
      case 2 -> {
        frame[random.nextInt(14)] ^= (byte) (1 << random.nextInt(8));
        yield frame;
      }
      default -> frame;
    };
  }

  private long mutatedOffload() {
    int start = random.nextInt(4) == 0 ? random.nextInt(300) : 34 + 20 * random.nextInt(2);
    int offset = random.nextInt(4) == 0 ? random.nextInt(20) : 6 + 10 * random.nextInt(2);
    return Offload.of(random.nextInt(2), random.nextInt(6), random.nextInt(120), start, offset);
  }

  private List<Frame> frames(boolean ethernet, boolean metadata) {
    return Stream.generate(
            () -> new Frame(mutatedFrame(ethernet), metadata ? mutatedOffload() : 0, 0))
        .limit(BATCH)
        .toList();
  }

  @Test
  void aMillionFramesAreAllAccountedForAndNothingMalformedLeaves() {
    MemoryPort[] inputs = {west, kernel, bare, west};
    for (int round = 0; round < 1_000_000 / BATCH; round++) {
      MemoryPort input = inputs[round % inputs.length];
      input.inject(0, frames(input != bare, input == kernel));
      sent(bare).forEach(packet -> checkPacket(packet, 100));
      for (MemoryPort port : List.of(west, east, kernel)) {
        sent(port).forEach(frame -> checkPacket(from(frame, 14), 1500));
      }
      while (kernel.pollDelivered() != null) {
        Thread.onSpinWait();
      }
    }

    Counters counters = router.dataplane.counters();
    assertThat(counters.received()).isEqualTo(1_000_000);
    assertThat(counters.sent() + counters.delivered() + counters.dropped()).isEqualTo(1_000_000);
    assertThat(counters.sent()).isGreaterThan(100_000);
    assertThat(counters.loop().get(LoopCounter.SEGMENTED)).isPositive();
    assertThat(router.drops()).hasSizeGreaterThan(15);
  }

  private static void checkPacket(byte[] packet, int mtu) {
    boolean six = Packets.isIpv6(packet);
    int length = six ? 40 + u16(packet, 4) : u16(packet, 2);
    if (length != packet.length
        || length > mtu
        || packet[six ? 7 : 8] == 0
        || !Arrays.equals(packet, sealed(packet))) {
      throw new AssertionError("sent " + Arrays.toString(packet));
    }
  }

  /** A tap that matches nothing sends every frame down the general path. */
  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void theFastPathAgreesWithTheGeneralPath(boolean ethernet) {
    MemoryPort input = ethernet ? west : router.port("plain", LinkType.IP);
    for (int round = 0; round < 50; round++) {
      List<Frame> frames = frames(ethernet, false);
      input.inject(0, frames);
      List<List<ByteBuffer>> fast = transit();
      try (Tap _ =
          router.dataplane.tap(
              new PacketFilter(null, null, null, null, 256, null, false, null), 1, Tap.UNSAMPLED)) {
        input.inject(0, frames);
      }
      assertThat(transit()).isEqualTo(fast);
      // The worker notices that the tap has ended.
      input.inject(new byte[0]);
    }
  }

  /** What left by each port, without the router's own ICMP, whose identification counts up. */
  private List<List<ByteBuffer>> transit() {
    sent(west);
    return Stream.of(east, kernel, bare)
        .map(port ->
            sent(port).stream()
                .filter(frame -> !isOwnIcmp(frame, port == bare ? 0 : 14))
                .map(ByteBuffer::wrap)
                .toList())
        .toList();
  }

  private static boolean isOwnIcmp(byte[] frame, int ip) {
    return frame[ip] == 0x45 && frame[ip + 8] == 64 && frame[ip + 9] == 1;
  }
}
