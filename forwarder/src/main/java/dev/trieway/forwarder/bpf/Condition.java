package dev.trieway.forwarder.bpf;

import dev.trieway.forwarder.bpf.Expressions.Both;
import dev.trieway.forwarder.bpf.Expressions.Comparison;
import dev.trieway.forwarder.bpf.Expressions.Either;

/** The test of a branch. As in Java, {@code and} and {@code or} short-circuit. */
public sealed interface Condition permits Comparison, Either, Both {
  default Condition not() {
    return switch (this) {
      case Comparison test -> new Comparison(test.relation().opposite(), test.left(), test.right());
      case Either either -> new Both(either.first().not(), either.second().not());
      case Both both -> new Either(both.first().not(), both.second().not());
    };
  }

  default Condition or(Condition other) {
    return new Either(this, other);
  }

  default Condition and(Condition other) {
    return new Both(this, other);
  }
}
