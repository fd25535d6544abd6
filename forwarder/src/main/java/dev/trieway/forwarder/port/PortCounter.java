package dev.trieway.forwarder.port;

import java.util.Locale;

/** A port's counters, other than its drops. */
public enum PortCounter {
  RX_PACKETS("Frames received"),
  RX_BYTES("Bytes received"),
  TX_PACKETS("Frames sent"),
  TX_BYTES("Bytes sent"),
  TX_GENERATED("Frames sent that the router made: ICMP, and all but one piece of a split packet"),
  DELIVERED("Frames received that were for the router or its host, or were left to Linux"),
  RX_MISSED("Frames lost before the router saw them, because a ring or socket was full"),
  RX_ERRORS("Frames that the port could not hand over: truncated, or badly described"),
  TX_ERRORS("Frames that the port failed to send, other than those dropped for a reason"),
  FAILED_REDIRECTS(
      "On veth only: frames that the kernel path sent, or others, which the interface then dropped"),
  RX_UNFINISHED_CHECKSUMS("Frames whose sender left the checksum to an offload without saying so");

  private final String description;

  PortCounter(String description) {
    this.description = description;
  }

  /** {@return the name in statistics and metrics} */
  public String label() {
    return name().toLowerCase(Locale.ROOT);
  }

  public String description() {
    return description;
  }
}
