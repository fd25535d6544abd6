package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.bpf.Code;
import dev.trieway.forwarder.bpf.Pointer;
import dev.trieway.forwarder.bpf.Value;
import dev.trieway.forwarder.bpf.Variable;
import dev.trieway.forwarder.ip.Flow;

/** BPF versions of {@link Checksum} and {@link Flow#mix}. */
final class BpfArithmetic {
  private BpfArithmetic() {}

  /** {@return the unfolded sum of some 32-bit words} */
  static Value sum(Pointer from, int bytes) {
    Value sum = from.u32(0);
    for (int at = Integer.BYTES; at < bytes; at += Integer.BYTES) {
      sum = sum.plus(from.u32(at));
    }
    return sum;
  }

  /** {@return a sum below 2^40 as 16 bits} */
  static Variable fold(Code code, Value sum) {
    Variable folded = code.let(sum);
    code.scope(() -> {
      Variable carry = code.variable();
      for (int round = 0; round < 3; round++) {
        carry.set(folded.shiftRight(16));
        folded.set(folded.and(0xFFFF).plus(carry));
      }
    });
    return folded;
  }

  /** Sets a variable to the mix of a value. */
  static void mix(Variable result, Value bits) {
    result.set(bits);
    result.set(result.xor(result.shiftRight(32)).times(Flow.MULTIPLIER));
    result.set(result.xor(result.shiftRight(29)));
  }
}
