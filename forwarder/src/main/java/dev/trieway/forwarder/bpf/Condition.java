package dev.trieway.forwarder.bpf;

/** What a branch depends on. As in Java, the right side is tested only if it matters. */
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
