package dev.trieway.forwarder.kernel;

/**
 * The filter's variables, 32 bits each. They lie between the stack's 64-bit words, where the
 * verifier does not track values, so the many ways through a packet's headers are one case to it.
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
    return Slot.IN.onStack() - index * Long.BYTES - Integer.BYTES;
  }
}
