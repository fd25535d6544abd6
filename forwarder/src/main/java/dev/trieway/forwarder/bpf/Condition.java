package dev.trieway.forwarder.bpf;

/** The test of a branch. As in Java, {@code and} and {@code or} short-circuit. */
public sealed interface Condition
    permits Expressions.Comparison, Expressions.Either, Expressions.Both {
  Condition not();

  default Condition or(Condition other) {
    return new Expressions.Either(this, other);
  }

  default Condition and(Condition other) {
    return new Expressions.Both(this, other);
  }
}
