package dev.trieway.forwarder.bpf;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.BpfTestRun;
import dev.trieway.forwarder.linux.Capability;
import dev.trieway.forwarder.linux.Descriptor;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** What the typed layer writes does in the kernel what the same does in Java. */
class CodeTest {
  private static final long SEED = Long.getLong("trieway.seed", 5);

  /** An expression, and what it comes to in Java. */
  private record Known(Value value, long expected) {}

  @Test
  void randomAssignmentsAndConditionsAgreeWithJava() throws IOException {
    assumeTrue(Capability.CAP_SYS_ADMIN.isHeld(), "BPF programs need root");
    System.out.println("expression seed " + SEED);
    SplittableRandom random = new SplittableRandom(SEED);
    for (int round = 0; round < 300; round++) {
      ByteBuffer frame = ByteBuffer.allocate(64).order(ByteOrder.LITTLE_ENDIAN);
      random.nextBytes(frame.array());
      long[] expected = new long[2];
      long[] program =
          Code.assemble(code -> {
            code.block(tooShort -> {
              Pointer bytes = new Frame(code, false).header(Value.of(0), 64, tooShort);
              Variable x = code.let(bytes.u64(0));
              List<Known> leaves =
                  List.of(
                      new Known(x, frame.getLong(0)),
                      new Known(bytes.u8(8), frame.get(8) & 0xFF),
                      new Known(bytes.be16(10), Character.reverseBytes(frame.getChar(10))),
                      new Known(bytes.u32(12), frame.getInt(12) & 0xFFFF_FFFFL));
              Known left = expression(random, leaves, 2);
              Known right = expression(random, leaves, 2);
              bytes.u64(56).set(0);
              code.when(
                  left.value
                      .below(right.value)
                      .and(left.value.has(1))
                      .or(right.value.isNegative())
                      .not(),
                  () -> bytes.u64(56).set(1));
              boolean holds =
                  (Long.compareUnsigned(left.expected, right.expected) < 0
                          && (left.expected & 1) != 0)
                      || right.expected < 0;
              Known result = expression(random, leaves, 3);
              x.set(result.value); // It may read x at any depth.
              bytes.u64(48).set(x);
              expected[0] = result.expected;
              expected[1] = holds ? 0 : 1;
            });
            code.exit(Xdp.PASS);
          });
      try (Descriptor loaded = Bpf.loadXdp(program, 0)) {
        ByteBuffer out = ByteBuffer.wrap(BpfTestRun.of(loaded, frame.array(), 1).frame());
        out.order(ByteOrder.LITTLE_ENDIAN);
        assertThat(new long[] {out.getLong(48), out.getLong(56)})
            .as("round %d", round)
            .isEqualTo(expected);
      }
    }
  }

  @Test
  void whatCannotBeRightFailsWhileItIsWritten() {
    fails("registers have run out", code -> IntStream.range(0, 11).forEach(_ -> code.variable()));
    fails("bytes have run out", code -> code.buffer(512));
    fails(
        "outlast a call",
        code -> {
          IntStream.range(0, 5).forEach(_ -> code.variable());
          code.call(Helper.JIFFIES64);
        });
    fails("outlast a call", code -> code.exit(Value.of(1).plus(Helper.JIFFIES64.result())));
    fails(
        "after the end of its scope",
        code -> {
          List<Variable> leaked = new ArrayList<>();
          code.scope(() -> leaked.add(code.let(Value.of(1))));
          code.exit(leaked.getFirst());
        });
    fails("placed nowhere", code -> code.jump(new Label()));
  }

  private static void fails(String message, Consumer<Code> program) {
    assertThatThrownBy(() -> Code.assemble(program)).hasMessageContaining(message);
  }

  private static Known expression(SplittableRandom random, List<Known> leaves, int depth) {
    if (depth == 0) {
      long number = random.nextBoolean() ? random.nextInt() : random.nextLong();
      return random.nextInt(4) == 0
          ? new Known(Value.of(number), number)
          : leaves.get(random.nextInt(leaves.size()));
    }
    Known a = expression(random, leaves, depth - 1);
    Known b = expression(random, leaves, random.nextInt(depth));
    int bits = random.nextInt(64);
    return switch (random.nextInt(11)) {
      case 0 -> new Known(a.value.plus(b.value), a.expected + b.expected);
      case 1 -> new Known(a.value.minus(b.value), a.expected - b.expected);
      case 2 -> new Known(a.value.times(b.value), a.expected * b.expected);
      case 3 -> new Known(a.value.and(b.value), a.expected & b.expected);
      case 4 -> new Known(a.value.or(b.value).negated(), -(a.expected | b.expected));
      case 5 -> new Known(a.value.xor(b.value), a.expected ^ b.expected);
      case 6 -> new Known(a.value.shiftLeft(b.value.and(63)), a.expected << b.expected);
      case 7 -> new Known(a.value.shiftRight(bits), a.expected >>> bits);
      case 8 -> new Known(a.value.shiftRightSigned(bits), a.expected >> bits);
      case 9 -> new Known(a.value.low32(), a.expected & 0xFFFF_FFFFL);
      default -> new Known(a.value.swapped(64), Long.reverseBytes(a.expected));
    };
  }
}
