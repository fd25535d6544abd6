package dev.trieway.forwarder.bpf;

/** What a branch depends on. As in Java, the right side is tested only if it matters. */
public sealed interface Condition permits Nodes.Comparison, Nodes.Either, Nodes.Both {
  Condition not();

  default Condition or(Condition other) {
    return new Nodes.Either(this, other);
  }

  default Condition and(Condition other) {
    return new Nodes.Both(this, other);
  }
}
