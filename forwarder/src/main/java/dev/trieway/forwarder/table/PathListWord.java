package dev.trieway.forwarder.table;

/**
 * A path list as readers see it: one word for each id, which one store replaces.
 *
 * <pre>
 *  63      32 31      4 3     0
 * |   next   | operand | kind |
 *
 * group   0 count | 16 member | 32 member | ...
 * member  0 identity | 8 weight penalty | 12 adjacency
 * chain   0 id for DSCP 0 | 4 id for DSCP 1 | ...         -1 to backtrack
 * </pre>
 *
 * The operand of {@link #SINGLE} is an adjacency. That of a group or chain is the offset of its
 * block, over {@link VariableRecords#UNIT}. {@code next} is the id to go on with if no path lives
 * or the chain has no choice, or -1.
 */
public final class PathListWord {
  /** No route: the id is not in use. */
  public static final int UNUSED = 0;

  public static final int SINGLE = 1;
  public static final int GROUP = 2;
  public static final int CHAIN = 3;
  public static final int NO_PATH = 4;
  public static final int LOCAL = 5;
  public static final int BLACKHOLE = 6;
  public static final int UNREACHABLE = 7;
  public static final int PROHIBIT = 8;

  /** The operand is an MTU for the lists that follow. */
  public static final int MTU = 9;

  public static final int KIND_BITS = 4;
  public static final int KIND_MASK = (1 << KIND_BITS) - 1;
  public static final int MEMBER_BYTES = 16;
  public static final int WEIGHT_PENALTY = 8;
  public static final int ADJACENCY = 12;

  static final int DSCPS = 64;

  private PathListWord() {}

  static long of(int kind, int operand, int next) {
    return (long) next << 32 | (long) operand << KIND_BITS | kind;
  }

  public static int kind(long word) {
    return (int) word & KIND_MASK;
  }

  public static int operand(long word) {
    return (int) word >>> KIND_BITS;
  }

  static int block(long word) {
    return operand(word) * VariableRecords.UNIT;
  }

  static int next(long word) {
    return (int) (word >> 32);
  }
}
