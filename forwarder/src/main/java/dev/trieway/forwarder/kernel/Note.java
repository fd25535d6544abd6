package dev.trieway.forwarder.kernel;

/**
 * The filter's variables, which no tap copies. Like a {@link Slot} of 32 bits they are untracked,
 * so the many ways through a packet's headers are one case to the verifier.
 */
enum Note {
  FIRST_RULE,

  /** The line that matched, or 0. */
  LINE,

  PROTOCOL,
  FRAGMENT,

  /** The offset of the next header from the IP header. */
  NEXT,

  FIRST_WORD,
  TCP_FLAGS,

  /** The kind of the path list, if it has no path. */
  NO_PATH;

  private static final int COUNT = values().length;

  @SuppressWarnings("EnumOrdinal") // The layout lasts no longer than the process.
  int onStack() {
    return onStack(ordinal());
  }

  /** {@return the place for the offset of one column's row} */
  static int row(int column) {
    return onStack(COUNT + column);
  }

  private static int onStack(int index) {
    return Slot.IN.onStack() - (index + 1) * Long.BYTES;
  }
}
