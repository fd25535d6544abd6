package dev.trieway.forwarder.bpf;

import dev.trieway.forwarder.linux.Descriptor;
import java.util.List;

/** The parts that values and conditions are made of. {@link Evaluator} turns them into code. */
final class Expressions {
  private Expressions() {}

  record Constant(long number) implements Value {
    /** {@return whether it fits an instruction's immediate, which is 32 bits and sign-extended} */
    boolean isImmediate() {
      return number == (int) number;
    }
  }

  /** A map as a helper's argument, or the address of an array map's only value. */
  record MapReference(Descriptor map, boolean toValue) implements Value {}

  record Operation(Operator operator, Value left, Value right) implements Value {}

  /** The low 16, 32 or 64 bits with their bytes reversed. */
  record Swap(Value operand, int bits) implements Value {}

  record Low32(Value operand) implements Value {}

  record Call(Helper helper, List<Value> arguments) implements Value {}

  record Comparison(Relation relation, Value left, Value right) implements Condition {}

  record Either(Condition first, Condition second) implements Condition {}

  record Both(Condition first, Condition second) implements Condition {}
}
