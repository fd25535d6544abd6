package dev.trieway.forwarder.kernel;

/** The numbers, of 64 bits each, that stand before a frame's copy in the taps' ring. */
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

  /** The matching rule's line, and the serial number of its policy. */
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
  /** The firewall's last line, and the serial number of its table. */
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
