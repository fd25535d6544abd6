package dev.trieway.forwarder.bpf;

/** Arithmetic on 64 bits. As in Java, only the low six bits of a shift's distance count. */
enum Operator {
  ADD(0x00, "+="),
  SUBTRACT(0x10, "-="),
  MULTIPLY(0x20, "*="),
  OR(0x40, "|="),
  AND(0x50, "&="),
  SHIFT_LEFT(0x60, "<<="),
  SHIFT_RIGHT(0x70, ">>="),
  XOR(0xa0, "^="),
  MOVE(0xb0, "="),
  SHIFT_RIGHT_SIGNED(0xc0, "s>>=");

  final int opcode;
  final String symbol;

  Operator(int opcode, String symbol) {
    this.opcode = opcode;
    this.symbol = symbol;
  }
}
