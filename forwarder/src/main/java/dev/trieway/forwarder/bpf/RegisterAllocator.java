package dev.trieway.forwarder.bpf;

import java.util.BitSet;

/**
 * Allocates registers and stack space, and frees both at the end of a scope. It never spills a
 * register to the stack, because that choice decides how much work the verifier has.
 */
final class RegisterAllocator {
  static final int STACK_BYTES = 512;

  /** The register of a helper's result. The arguments go in the five registers after it. */
  static final int RESULT = 0;

  static final int FRAME_POINTER = 10;

  /** The registers that a call clobbers, one bit each. */
  private static final int VOLATILE = 0b11_1111;

  /** The order of allocation. The first variables get the callee-saved registers. */
  private static final int[] FOR_VARIABLES = {6, 7, 8, 9, 5, 4, 3, 2, 1, 0};

  /** The registers and stack bytes that were in use when a scope began. */
  static final class Scope {
    private final int registers;
    private final BitSet stack;
    private boolean closed;

    private Scope(int registers, BitSet stack) {
      this.registers = registers;
      this.stack = stack;
    }

    void checkOpen() {
      if (closed) {
        throw new IllegalStateException("a variable is used after the end of its scope");
      }
    }
  }

  private int registers;

  /** Bit n stands for the byte n + 1 below the frame pointer. */
  private BitSet stack = new BitSet();

  private Scope scope = new Scope(0, new BitSet());
  private int deepest;

  Scope scope() {
    return scope;
  }

  void inScope(Runnable body) {
    Scope outer = scope;
    scope = new Scope(registers, (BitSet) stack.clone());
    body.run();
    registers = scope.registers;
    stack = scope.stack;
    scope.closed = true;
    scope = outer;
  }

  int takeForVariable() {
    for (int register : FOR_VARIABLES) {
      if (isFree(register)) {
        return take(register);
      }
    }
    return takeTemporary();
  }

  int takeTemporary() {
    int register = Integer.numberOfTrailingZeros(~registers);
    if (register == FRAME_POINTER) {
      throw new IllegalStateException(
          "the registers have run out; end a variable's scope sooner, or use a stack cell");
    }
    return take(register);
  }

  int take(int register) {
    if (!isFree(register)) {
      throw new IllegalStateException("r" + register + " is needed, but holds a value");
    }
    registers |= 1 << register;
    return register;
  }

  /** Checks that a call clobbers no live register, other than the one that gets its result. */
  void prepareCall(int target) {
    registers &= ~(1 << target & VOLATILE);
    if ((registers & VOLATILE) != 0) {
      throw new IllegalStateException(
          "only four variables outlast a call, and no half-computed value; use a stack cell");
    }
  }

  /**
   * {@return the offset of new stack space from the frame pointer} A cell of under 8 bytes is never
   * placed at the start of a word, the only place where the verifier would track its value.
   */
  int takeStack(int bytes) {
    int step = Math.min(bytes, Long.BYTES);
    for (int depth = Math.ceilDiv(bytes, step) * step; depth <= STACK_BYTES; depth += step) {
      if ((bytes >= Long.BYTES || depth % Long.BYTES != 0)
          && stack.get(depth - bytes, depth).isEmpty()) {
        stack.set(depth - bytes, depth);
        deepest = Math.max(deepest, depth);
        return -depth;
      }
    }
    throw new IllegalStateException("the stack's " + STACK_BYTES + " bytes have run out");
  }

  /** {@return the most of the stack that was ever in use} */
  int stackBytes() {
    return Math.ceilDiv(deepest, Long.BYTES) * Long.BYTES;
  }

  private boolean isFree(int register) {
    return (registers >> register & 1) == 0;
  }
}
