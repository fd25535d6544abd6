package dev.trieway.forwarder.observe;

/** The paths that a received frame can take through the router. */
public enum PacketPath {
  /** The XDP program sent or dropped it. */
  KERNEL,
  /** A worker forwarded it as part of a batch. */
  BATCH,
  /** A worker processed it singly. */
  GENERAL,
  /** Beside Linux, the XDP program left it to Linux. */
  LINUX
}
