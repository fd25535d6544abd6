package dev.trieway.forwarder.bpf;

/** Keeps a pointer on the stack, which saves finding it again. */
public final class PointerCell {
  private final Cell cell;

  PointerCell(Cell cell) {
    this.cell = cell;
  }

  public void set(Pointer pointer) {
    cell.set(pointer.address());
  }

  public Pointer get() {
    return new Pointer(cell.pointer.evaluator, cell, 0);
  }
}
