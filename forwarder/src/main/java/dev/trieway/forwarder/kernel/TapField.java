package dev.trieway.forwarder.kernel;

/** The 64-bit fields that precede each frame's copy in the taps' ring. */
enum TapField {
  FRAME_LENGTH,
  OUTCOME,

  /** The random number for sampling. */
  SAMPLE_KEY,

  INGRESS,
  TABLE,
  LINK_LENGTH,
  FAMILY,
  LENGTH,
  TRANSPORT,
  LIST,

  /** The matching filter rule's index, and the serial number of its policy. */
  RULE,
  POLICY,

  /** The key and the address of the adjacency. */
  GATEWAY_KEY,
  GATEWAY_HIGH,
  GATEWAY_LOW,

  EGRESS,
  VLAN,
  OWN_MAC,
  NEIGHBOR_MAC,
  CLAMPED,
  /** The number of a {@code LeftToLinux}. */
  REASON,
  /** The index of the last firewall rule, and the serial number of its table. */
  FIREWALL_RULE,
  FIREWALL,
  /** The state of its flow, and the offset of the entry. */
  STATE,
  FLOW;

  static final int BYTES = values().length * Long.BYTES;

  @SuppressWarnings("EnumOrdinal") // The layout lasts no longer than the process.
  int offset() {
    return ordinal() * Long.BYTES;
  }
}
