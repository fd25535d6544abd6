package dev.trieway.forwarder.bpf;

/**
 * An address. Like a {@link Value} it is computed at each use, unless {@link Code#let} keeps it.
 */
public final class Pointer {
  final Evaluator evaluator;
  final Value base;
  final int offset;

  Pointer(Evaluator evaluator, Value base, int offset) {
    this.evaluator = evaluator;
    this.base = base;
    this.offset = offset;
  }

  public Pointer plus(int bytes) {
    return new Pointer(evaluator, base, offset + bytes);
  }

  /** The verifier must be able to prove that the result is in bounds, for example from a mask. */
  public Pointer plus(Value bytes) {
    return new Pointer(evaluator, bytes.plus(base), offset);
  }

  /** {@return the address, as an argument for a helper} */
  public Value address() {
    return base.plus(offset);
  }

  public Cell u8(int at) {
    return new Cell(plus(at), Width.U8);
  }

  public Cell u16(int at) {
    return new Cell(plus(at), Width.U16);
  }

  public Cell u32(int at) {
    return new Cell(plus(at), Width.U32);
  }

  public Cell u64(int at) {
    return new Cell(plus(at), Width.U64);
  }

  /** Writes whole words of zeros over this many bytes. */
  public void clear(int bytes) {
    for (int word = 0; word < bytes; word += Long.BYTES) {
      u64(word).set(0);
    }
  }

  /** {@return 16 bits in network order} */
  public Value be16(int at) {
    return u16(at).swapped(Short.SIZE);
  }

  public Value be32(int at) {
    return u32(at).swapped(Integer.SIZE);
  }

  public Value be64(int at) {
    return u64(at).swapped(Long.SIZE);
  }
}
