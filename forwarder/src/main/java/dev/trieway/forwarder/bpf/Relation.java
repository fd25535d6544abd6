package dev.trieway.forwarder.bpf;

/** How two values are compared. */
enum Relation {
  EQUAL(0x10, "=="),
  NOT_EQUAL(0x50, "!="),
  ABOVE(0x20, ">"),
  AT_MOST(0xb0, "<="),
  BELOW(0xa0, "<"),
  AT_LEAST(0x30, ">="),
  BELOW_SIGNED(0xc0, "s<"),
  AT_LEAST_SIGNED(0x70, "s>=");

  final int opcode;
  final String symbol;

  Relation(int opcode, String symbol) {
    this.opcode = opcode;
    this.symbol = symbol;
  }

  Relation opposite() {
    return switch (this) {
      case EQUAL -> NOT_EQUAL;
      case NOT_EQUAL -> EQUAL;
      case ABOVE -> AT_MOST;
      case AT_MOST -> ABOVE;
      case BELOW -> AT_LEAST;
      case AT_LEAST -> BELOW;
      case BELOW_SIGNED -> AT_LEAST_SIGNED;
      case AT_LEAST_SIGNED -> BELOW_SIGNED;
    };
  }
}
