package dev.trieway.forwarder.bpf;

/** R0 is the result, R1 to R5 are arguments that a call destroys, R10 is the frame pointer. */
public enum Register {
  R0,
  R1,
  R2,
  R3,
  R4,
  R5,
  R6,
  R7,
  R8,
  R9,
  R10;

  @SuppressWarnings("EnumOrdinal") // The names are the numbers.
  int number() {
    return ordinal();
  }
}
