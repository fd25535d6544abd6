package dev.trieway.forwarder.port;

import java.nio.ByteBuffer;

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

  /** {@return a bare IP packet behind an Ethernet header whose addresses are zero} */
  public static byte[] toEthernet(byte[] packet) {
    boolean ipv6 = packet.length > 0 && (packet[0] & 0xF0) == 0x60;
    return ByteBuffer.allocate(ETHERNET.headerLength + packet.length)
        .putShort(12, (short) (ipv6 ? 0x86DD : 0x0800))
        .put(ETHERNET.headerLength, packet)
        .array();
  }
}
