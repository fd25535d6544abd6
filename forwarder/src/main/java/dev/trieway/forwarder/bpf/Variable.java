package dev.trieway.forwarder.bpf;

/**
 * A value in a register, until the end of its scope. The verifier tracks its range, so a test of a
 * variable can make it safe as an offset.
 */
public final class Variable implements Value {
  private final Evaluator evaluator;
  private final int register;
  private final RegisterAllocator.Scope scope;

  Variable(Evaluator evaluator, int register, RegisterAllocator.Scope scope) {
    this.evaluator = evaluator;
    this.register = register;
    this.scope = scope;
  }

  public void set(Value value) {
    evaluator.assign(this, value);
  }

  public void set(long number) {
    set(Value.of(number));
  }

  int register() {
    scope.checkOpen();
    return register;
  }
}
