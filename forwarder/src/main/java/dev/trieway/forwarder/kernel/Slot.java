package dev.trieway.forwarder.kernel;

/**
 * The program's variables, 64 bits each, on its stack. They are to it what {@code Packet} is to the
 * Java loop. Addresses are laid out as in {@code Address}.
 */
enum Slot {
  /** The number of the port or sub-port on which the frame came. */
  IN,
  TABLE,
  /** The lengths of the frame, of its link header, and of its IP packet. */
  FRAME,
  LINK,
  LENGTH,
  /** As in an adjacency's key. */
  FAMILY,
  SOURCE_HIGH,
  SOURCE_LOW,
  HIGH,
  LOW,
  DSCP,
  /** The flow's ports or label, above its protocol. */
  DETAIL,
  /** The header's word with the lowered TTL. */
  PATCH,
  BACKTRACKS,
  /** The last path list on the way, and the rest of what following it needs. */
  LIST,
  ROUNDS,
  HASH,
  MEMBERS,
  ADJACENCY,
  OUT,
  NEIGHBOR_MAC,
  OWN_MAC,
  VLAN,
  INDEX,

  /** See {@link MssClamp#decide}. */
  MSS,

  /** Only for taps: the adjacency's key and address, and the {@link Fate}. */
  GATEWAY_KEY,
  GATEWAY_HIGH,
  GATEWAY_LOW,
  FATE,

  /** Only for taps: the packet's draw, its line, and the serial number of that line's policy. */
  DRAW,
  LINE,
  POLICY;

  /** The room that they all take. */
  static final int BYTES = values().length * Long.BYTES;

  /** The top of the stack is for the code that takes what is handed over. */
  private static final int RESERVED_BYTES = 32;

  @SuppressWarnings("EnumOrdinal") // The layout lasts no longer than the process.
  int offset() {
    return ordinal() * Long.BYTES;
  }

  int onStack() {
    return offset() - BYTES - RESERVED_BYTES;
  }
}
