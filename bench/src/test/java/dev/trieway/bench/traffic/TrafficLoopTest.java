package dev.trieway.bench.traffic;

import static org.assertj.core.api.Assertions.assertThat;

import dev.trieway.bench.router.Addresses;
import dev.trieway.fib.Address;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.PacketBatch;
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
  private static final Address DESTINATION = Address.parse("198.19.0.1");
  private static final TrafficPattern TRAFFIC = new TrafficPattern(1, _ -> DESTINATION, _ -> HOP);
  private static final String DAMAGED = "wrong length, TTL, checksum or content";

  @Test
  void rightPacketsAreCounted() {
    Trial trial = offer(List::of);

    assertThat(trial.expected()).isPositive();
    assertThat(trial.lost()).isZero();
    assertThat(trial.arrivals().wrong()).isZero();
  }

  static Stream<Arguments> errors() {
    return Stream.of(
        Arguments.of(flip(5), "wrong next hop"),
        Arguments.of(flip(12), DAMAGED),
        Arguments.of(flip(14 + 8), DAMAGED),
        Arguments.of(flip(14 + 11), DAMAGED),
        Arguments.of(flip(14 + 19), DAMAGED),
        Arguments.of(flip(59), DAMAGED),
        Arguments.of(error(frame -> List.of(Arrays.copyOf(frame, 50))), DAMAGED),
        Arguments.of(error(frame -> List.of(frame, frame)), "twice or out of order"));
  }

  @ParameterizedTest
  @MethodSource("errors")
  void wrongPacketsAreNamed(Function<byte[], List<byte[]>> error, String fault) {
    assertThat(offer(error).arrivals().firstFault()).contains(DESTINATION.toString(), fault);
  }

  @Test
  void missingPacketsAreLost() {
    int[] seen = {0};
    Trial trial = offer(frame -> seen[0]++ == 0 ? List.of() : List.of(frame));

    assertThat(trial.lost()).isEqualTo(1);
  }

  @Test
  void aRouterThatNeverHoldsItBackShowsTheGeneratorAsTheLimit() {
    TrafficLoop loop = new TrafficLoop(new PretendRouter(List::of), Expectation.ROUTED_BY_MAC);

    assertThat(loop.saturate(TRAFFIC, Duration.ofMillis(10)).generatorLimited()).isTrue();
  }

  private static Trial offer(Function<byte[], List<byte[]>> error) {
    return new TrafficLoop(new PretendRouter(error), Expectation.ROUTED_BY_MAC)
        .offer(TRAFFIC, 10_000, Duration.ofMillis(10));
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

  private static final class PretendRouter implements GeneratorLink {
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
    public int window() {
      return 256;
    }

    @Override
    public void close() {}
  }
}
