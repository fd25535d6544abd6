package dev.trieway.forwarder.bpf;

import dev.trieway.forwarder.linux.Descriptor;
import java.util.stream.IntStream;

/**
 * An expression of 64 bits. Building one writes no instruction. It is computed by each statement
 * that uses it, from what its variables and memory hold then; {@link Code#let} keeps a result.
 *
 * <p>Comparisons and {@link #shiftRight} are unsigned.
 */
public sealed interface Value
    permits Variable,
        Cell,
        Expressions.Constant,
        Expressions.MapReference,
        Expressions.Operation,
        Expressions.Swap,
        Expressions.Low32,
        Expressions.Call {

  static Value of(long number) {
    return new Expressions.Constant(number);
  }

  /** {@return a map, as an argument for a helper} */
  static Value of(Descriptor map) {
    return new Expressions.MapReference(map, false);
  }

  default Value plus(Value other) {
    return new Expressions.Operation(Operator.ADD, this, other);
  }

  default Value plus(long number) {
    return number == 0 ? this : plus(of(number));
  }

  default Value minus(Value other) {
    return new Expressions.Operation(Operator.SUBTRACT, this, other);
  }

  default Value minus(long number) {
    return plus(-number);
  }

  default Value negated() {
    return of(0).minus(this);
  }

  default Value times(Value other) {
    return new Expressions.Operation(Operator.MULTIPLY, this, other);
  }

  default Value times(long number) {
    return Long.bitCount(number) == 1
        ? shiftLeft(Long.numberOfTrailingZeros(number))
        : times(of(number));
  }

  default Value and(Value other) {
    return new Expressions.Operation(Operator.AND, this, other);
  }

  default Value and(long mask) {
    return and(of(mask));
  }

  default Value or(Value other) {
    return new Expressions.Operation(Operator.OR, this, other);
  }

  default Value xor(Value other) {
    return new Expressions.Operation(Operator.XOR, this, other);
  }

  default Value xor(long mask) {
    return xor(of(mask));
  }

  default Value shiftLeft(Value bits) {
    return new Expressions.Operation(Operator.SHIFT_LEFT, this, bits);
  }

  default Value shiftLeft(int bits) {
    return bits == 0 ? this : shiftLeft(of(bits));
  }

  default Value shiftRight(Value bits) {
    return new Expressions.Operation(Operator.SHIFT_RIGHT, this, bits);
  }

  default Value shiftRight(int bits) {
    return bits == 0 ? this : shiftRight(of(bits));
  }

  default Value shiftRightSigned(int bits) {
    return new Expressions.Operation(Operator.SHIFT_RIGHT_SIGNED, this, of(bits));
  }

  default Value low32() {
    return new Expressions.Low32(this);
  }

  /** {@return the low 16, 32 or 64 bits, with their bytes in the other order} */
  default Value swapped(int bits) {
    return new Expressions.Swap(this, bits);
  }

  default Condition is(Value other) {
    return new Expressions.Comparison(Relation.EQUAL, this, other);
  }

  default Condition is(long number) {
    return is(of(number));
  }

  default Condition isNot(Value other) {
    return is(other).not();
  }

  default Condition isNot(long number) {
    return is(number).not();
  }

  default Condition isAnyOf(int... numbers) {
    return IntStream.of(numbers).mapToObj(this::is).reduce(Condition::or).orElseThrow();
  }

  default Condition below(Value other) {
    return new Expressions.Comparison(Relation.BELOW, this, other);
  }

  default Condition below(long number) {
    return below(of(number));
  }

  default Condition above(Value other) {
    return new Expressions.Comparison(Relation.ABOVE, this, other);
  }

  default Condition above(long number) {
    return above(of(number));
  }

  default Condition atLeast(Value other) {
    return below(other).not();
  }

  default Condition atLeast(long number) {
    return below(number).not();
  }

  default Condition atMost(Value other) {
    return above(other).not();
  }

  default Condition atMost(long number) {
    return above(number).not();
  }

  default Condition isNegative() {
    return new Expressions.Comparison(Relation.BELOW_SIGNED, this, of(0));
  }

  /** {@return whether any of these bits is set} */
  default Condition has(long bits) {
    return and(bits).isNot(0);
  }

  default Condition lacks(long bits) {
    return has(bits).not();
  }
}
