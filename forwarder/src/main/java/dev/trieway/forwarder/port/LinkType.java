package dev.trieway.forwarder.port;

/** What a port's frames start with. */
public enum LinkType {
  /** An Ethernet header. Frames carry no frame check sequence. */
  ETHERNET(14),
  /** The IP header. The link has one peer, and needs no neighbours. */
  IP(0);

  private final int headerLength;

  LinkType(int headerLength) {
    this.headerLength = headerLength;
  }

  /** {@return the bytes before the IP header of an untagged frame} */
  public int headerLength() {
    return headerLength;
  }
}
