package dev.trieway.forwarder.kernel;

import static dev.trieway.forwarder.bpf.Width.DOUBLE;
import static dev.trieway.forwarder.bpf.Width.WORD;

import dev.trieway.forwarder.bpf.Width;

/**
 * The program's variables, on its stack. They are to it what {@code Packet} is to the Java loop.
 * Addresses are laid out as in {@code Address}.
 *
 * <p>Most have 32 bits, and lie in the upper half of a word, where the verifier does not track
 * values. Linux 6.1 would otherwise walk the rest of the program once for each family, link header
 * and port that it can tell apart, and give up.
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
  SOURCE_HIGH(DOUBLE),
  SOURCE_LOW(DOUBLE),
  HIGH(DOUBLE),
  LOW(DOUBLE),
  DSCP,
  /** The IP header's own, and the flow's ports or label. */
  PROTOCOL,
  PORTS,
  /** The header's word with the lowered TTL. */
  PATCH,
  BACKTRACKS,
  /** The last path list on the way, and the rest of what following it needs. */
  LIST,
  /** A loop's count, which the verifier must track. */
  ROUNDS(DOUBLE),
  HASH(DOUBLE),
  MEMBERS,
  ADJACENCY,
  OUT,
  NEIGHBOR_MAC(DOUBLE),
  OWN_MAC(DOUBLE),
  VLAN,
  INDEX,

  /** See {@link MssClamp#decide}. */
  MSS,

  /** Only for taps: the adjacency's key and address, and the {@link Fate}. */
  GATEWAY_KEY,
  GATEWAY_HIGH(DOUBLE),
  GATEWAY_LOW(DOUBLE),
  FATE,

  /** Only for taps: the packet's draw, its line, and the serial number of that line's policy. */
  DRAW,
  LINE,
  POLICY;

  /** The room that they all take. */
  static final int BYTES = values().length * Long.BYTES;

  /** The top of the stack is for the code that takes what is handed over. */
  private static final int RESERVED_BYTES = 32;

  final Width size;

  Slot() {
    this(WORD);
  }

  Slot(Width size) {
    this.size = size;
  }

  /** {@return its place in a tap's record, where each has 64 bits} */
  @SuppressWarnings("EnumOrdinal") // The layout lasts no longer than the process.
  int offset() {
    return ordinal() * Long.BYTES;
  }

  int onStack() {
    return offset() - BYTES - RESERVED_BYTES + (size == WORD ? Integer.BYTES : 0);
  }
}
