package dev.trieway.bench.traffic;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.bench.router.Addresses;
import dev.trieway.fib.Address;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.PacketBatch;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.List;
import java.util.Queue;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** The generator and sink against a make-believe router that can be told to err. */
class TrafficLoopTest {
  private static final int HOP = 5;
  private static final Traffic IPV4 = traffic("198.19.0.1", HOP);
  private static final Traffic IPV6 = traffic("2001:2:0:9::1", HOP);
  private static final String DAMAGED = "wrong length, TTL, checksum or content";

  @Test
  void rightPacketsAreCountedAndTimed() throws IOException {
    for (Traffic traffic : List.of(IPV4, IPV6)) {
      Trial trial = offer(traffic, List::of);

      assertThat(trial.expected()).isPositive();
      assertThat(trial.lost()).isZero();
      assertThat(trial.arrivals().wrong()).isZero();
      assertThat(trial.arrivals().latenciesNs().getTotalCount()).isEqualTo(trial.expected());
    }
  }

  static Stream<Arguments> errors() {
    return Stream.of(
        Arguments.of(IPV4, flip(5), "wrong next hop"),
        Arguments.of(IPV6, flip(5), "wrong next hop"),
        Arguments.of(IPV4, flip(12), DAMAGED),
        Arguments.of(IPV4, flip(14 + 8), DAMAGED),
        Arguments.of(IPV4, flip(14 + 11), DAMAGED),
        Arguments.of(IPV4, flip(14 + 19), DAMAGED),
        Arguments.of(IPV6, flip(14 + 7), DAMAGED),
        Arguments.of(IPV6, flip(14 + 39), DAMAGED),
        Arguments.of(IPV4, flip(507), DAMAGED),
        Arguments.of(IPV4, error(frame -> List.of(Arrays.copyOf(frame, 100))), DAMAGED),
        Arguments.of(IPV4, error(frame -> List.of(frame, frame)), "twice or out of order"),
        Arguments.of(
            traffic("198.19.0.1", Traffic.DROPPED), error(List::of), "should have been dropped"));
  }

  @ParameterizedTest
  @MethodSource("errors")
  void wrongPacketsAreNamed(Traffic traffic, Function<byte[], List<byte[]>> error, String fault)
      throws IOException {
    assertThat(offer(traffic, error).arrivals().firstFault())
        .contains(traffic.destination(0).toString(), fault);
  }

  @Test
  void missingPacketsAreLost() throws IOException {
    int[] seen = {0};
    Trial trial = offer(IPV4, frame -> seen[0]++ == 0 ? List.of() : List.of(frame));

    assertThat(trial.lost()).isEqualTo(1);
  }

  @Test
  void aRouterThatNeverHoldsItBackShowsTheGeneratorAsTheLimit() {
    TrafficLoop loop = new TrafficLoop(new PretendRouter(List::of), Expectation.ROUTED_BY_MAC);

    assertThat(loop.saturate(IPV4, Duration.ofMillis(10)).generatorLimited()).isTrue();
  }

  private static Trial offer(Traffic traffic, Function<byte[], List<byte[]>> error)
      throws IOException {
    return new TrafficLoop(new PretendRouter(error), Expectation.ROUTED_BY_MAC)
        .offer(traffic, Offer.timed(10_000, Duration.ofMillis(10)));
  }

  private static Traffic traffic(String destination, int hop) {
    return new Traffic(List.of(new Traffic.Packet(Address.parse(destination), 512, 64, hop)));
  }

  private static Function<byte[], List<byte[]>> flip(int offset) {
    return frame -> {
      frame[offset] ^= 1;
      return List.of(frame);
    };
  }

  private static Function<byte[], List<byte[]>> error(Function<byte[], List<byte[]>> error) {
    return error;
  }

  private static final class PretendRouter implements Link {
    private final Function<byte[], List<byte[]>> error;
    private final Queue<byte[]> forwarded = new ArrayDeque<>();
    private final MemorySegment slot = Arena.ofAuto().allocate(2048);

    PretendRouter(Function<byte[], List<byte[]>> error) {
      this.error = error;
    }

    @Override
    public void send(PacketBatch frames) {
      for (int i = 0; i < frames.size(); i++) {
        byte[] frame = Mem.getBytes(frames.address(i), frames.length(i));
        route(ByteBuffer.wrap(frame));
        forwarded.addAll(error.apply(frame));
      }
    }

    private static void route(ByteBuffer frame) {
      frame.putLong(0, Addresses.gatewayMac(HOP) << 16);
      if (frame.getChar(12) == 0x86DD) {
        frame.put(21, (byte) (frame.get(21) - 1));
        return;
      }
      frame.put(22, (byte) (frame.get(22) - 1)).putChar(24, '\0');
      int sum = 0;
      for (int at = 14; at < 34; at += 2) {
        sum += frame.getChar(at);
      }
      frame.putChar(24, (char) ~(sum % 0xFFFF));
    }

    @Override
    public void poll(Receiver receiver) {
      for (byte[] frame = forwarded.poll(); frame != null; frame = forwarded.poll()) {
        Mem.putBytes(slot.address(), frame);
        PacketBatch batch = new PacketBatch();
        batch.add(slot.address(), frame.length);
        receiver.receive(batch, 0);
      }
    }

    @Override
    public boolean isEthernet() {
      return true;
    }

    @Override
    public int window() {
      return 256;
    }

    @Override
    public void close() {}
  }
}
