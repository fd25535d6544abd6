package dev.trieway.forwarder.bpf;

/** When a jump is taken. Comparisons are unsigned. */
public enum Condition {
  EQUAL(0x10),
  ABOVE(0x20),
  AT_LEAST(0x30),
  ANY_BIT(0x40),
  NOT_EQUAL(0x50),
  BELOW(0xa0),
  AT_MOST(0xb0);

  final int bits;

  Condition(int bits) {
    this.bits = bits;
  }
}
