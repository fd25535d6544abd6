package dev.trieway.forwarder.kernel;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.forwarder.Packets;
import dev.trieway.forwarder.TestRouter;
import dev.trieway.forwarder.XdpEligibility;
import dev.trieway.forwarder.bpf.Xdp;
import dev.trieway.forwarder.ip.Tunnel;
import dev.trieway.forwarder.linux.Cpus;
import dev.trieway.forwarder.port.PortDriver;
import dev.trieway.forwarder.table.SendLimits;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The program sends nothing that a card would lose, and finds the checksums that a veth hides. */
@Tag("slow")
class CardLimitsTest {
  private static final byte[] FRAME =
      TestRouter.inbound(Packets.ip("192.0.2.9", "203.0.113.9").udp(1, 2, 100).build());

  private final TestRouter router = new TestRouter();
  private HookedPort in;
  private HookedPort out;

  @BeforeEach
  void start() throws IOException {
    HookedPort.startKernelPath(router);
    in = HookedPort.add(router, "in", 0, PortDriver.Feature.UNMARKED_CHECKSUMS);
    out = HookedPort.add(router, "out", 1);
    router.route("out", "203.0.113.0/24");
    router.route("out", "2001:db8:b::/48");
  }

  @AfterEach
  void close() {
    router.close();
  }

  @Test
  void aCpuWithoutAQueueHandsOver() throws Exception {
    int cpu = Cpus.allowed().getLast();
    FutureTask<List<Integer>> verdicts =
        new FutureTask<>(() -> {
          Cpus.pin(cpu);
          limit(new SendLimits(cpu, 0));
          int without = in.tryOut(FRAME).verdict();
          limit(new SendLimits(cpu + 1, 0));
          return List.of(without, in.tryOut(FRAME).verdict());
        });
    Thread.ofPlatform().start(verdicts);
    assertThat(verdicts.get()).containsExactly(Xdp.PASS, Xdp.REDIRECT);
    assertThat(router.dataplane.port("out").effectiveEligibility().reasons())
        .singleElement()
        .asString()
        .contains("CPUs 0 to " + cpu);
  }

  @Test
  void aSplitFrameLeavesOnlyByAPortThatCanSendIt() throws IOException {
    in.assumeSplitting();
    limit(new SendLimits(SendLimits.EVERY_CPU, SendLimits.ONE_BUFFER));
    assertThat(in.tryOut(FRAME).verdict()).isEqualTo(Xdp.REDIRECT);
    assertThat(in.tryOut(FRAME, 100).verdict()).isEqualTo(Xdp.PASS);
    limit(new SendLimits(SendLimits.EVERY_CPU, 18));
    assertThat(in.tryOut(FRAME, 17).verdict()).isEqualTo(Xdp.PASS);
    assertThat(in.tryOut(FRAME, 18).verdict()).isEqualTo(Xdp.REDIRECT);
  }

  @Test
  void paddingIsCutHoweverLongButAShortFrameKeepsSixtyBytes() throws IOException {
    byte[] expected = in.tryOut(FRAME).frame();
    assertThat(in.tryOut(Packets.concat(FRAME, Packets.pattern(6000))).frame()).isEqualTo(expected);

    byte[] small = TestRouter.inbound(Packets.ip("192.0.2.9", "203.0.113.9").udp(1, 2, 0).build());
    for (int padding : new int[] {0, 5, 18, 40}) {
      byte[] sent = in.tryOut(Packets.concat(small, Packets.pattern(padding))).frame();
      assertThat(Packets.from(sent, small.length)).isEqualTo(new byte[60 - small.length]);
    }
  }

  /** A lingering program has nobody to hand such a packet to. */
  @ParameterizedTest
  @ValueSource(ints = {2, 57, 1452})
  void aRightChecksumThatLooksUnfinishedStaysInTheKernel(int payloadBytes) throws IOException {
    for (Packets.Ip ip :
        List.of(
            Packets.ip("192.0.2.9", "203.0.113.9"), Packets.ip("2001:db8:a::9", "2001:db8:b::9"))) {
      byte[] payload = Packets.pattern(payloadBytes);
      byte[] unfinished = ip.udp(1, 2, payload).buildUnfinished();
      assertThat(in.tryOut(TestRouter.inbound(unfinished)).verdict()).isEqualTo(Xdp.PASS);

      for (int word = 0; !Arrays.equals(ip.build(), ip.buildUnfinished()); word++) {
        assertThat(word).isLessThan(1 << 16);
        ByteBuffer.wrap(payload).putShort((short) word);
        ip.udp(1, 2, payload);
      }
      assertThat(in.tryOut(TestRouter.inbound(ip.build())).verdict()).isEqualTo(Xdp.REDIRECT);
    }
  }

  /** The headers are those of FOU, VXLAN-GPE, VXLAN, VXLAN with a tag, and Geneve with options. */
  @ParameterizedTest
  @ValueSource(ints = {0, 8, 22, 26, 8 + 200 + 14})
  void aTunnelIsKnownByItsShape(int headerBytes) throws IOException {
    byte[] header = new byte[headerBytes];
    if (headerBytes > Tunnel.MAX_HEADER_BYTES) {
      header[0] = 200 / 4;
    }
    for (Packets.Ip inner :
        List.of(Packets.ip("10.0.0.1", "10.0.0.2"), Packets.ip("fd00::1", "fd00::2"))) {
      inner.tcp(1, 0x10, Packets.pattern(50));
      Packets.Ip outer = Packets.ip("192.0.2.9", "203.0.113.9");
      byte[] finished = outer.udp(1, 4790, Packets.concat(header, inner.build())).build();
      // The outer checksum counts on the inner one's being finished.
      byte[] unfinished =
          Packets.concat(Packets.slice(finished, 0, 28 + headerBytes), inner.buildUnfinished());
      assertThat(in.tryOut(TestRouter.inbound(unfinished)).verdict()).isEqualTo(Xdp.PASS);
      in.memory.inject(TestRouter.inbound(unfinished));
      assertThat(TestRouter.sent(out.memory))
          .map(frame -> Packets.from(frame, 14))
          .containsExactly(Packets.oneHopLater(finished));
    }
  }

  private void limit(SendLimits limits) {
    router.dataplane.port("out").setEligibility(new XdpEligibility(null, null, null, 1500, limits));
  }
}
