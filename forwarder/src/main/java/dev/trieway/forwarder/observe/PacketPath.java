package dev.trieway.forwarder.observe;

/** The ways that a received frame can take through the router, the quickest first. */
public enum PacketPath {
  /** The XDP program sent or dropped it. */
  KERNEL,
  /** A worker forwarded it as part of a batch. */
  BATCH,
  /** A worker took it by itself. */
  GENERAL,
  /** Beside Linux, the XDP program left it to Linux. */
  LINUX
}
