package dev.trieway.forwarder.bpf;

/** A little-endian number in memory: in a frame, in a map or on the stack. */
public final class Cell implements Value {
  final Pointer pointer;
  final Width width;

  Cell(Pointer pointer, Width width) {
    this.pointer = pointer;
    this.width = width;
  }

  /** Stores as many of the low bits as fit. */
  public void set(Value value) {
    pointer.evaluator.store(this, value);
  }

  public void set(long number) {
    set(Value.of(number));
  }

  public void add(Value amount) {
    set(plus(amount));
  }

  public void addAtomically(Value amount) {
    pointer.evaluator.addAtomically(this, amount);
  }

  /** Stores a value, atomically, if the cell still holds what is expected. */
  public void compareAndSet(Value expected, Value value) {
    pointer.evaluator.compareAndSet(this, expected, value);
  }

  /** {@return the address that this 64-bit cell holds} */
  public Pointer asPointer() {
    return new Pointer(pointer.evaluator, this, 0);
  }
}
