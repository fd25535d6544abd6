package dev.trieway.forwarder.firewall;

import dev.trieway.forwarder.flow.FlowState;

/**
 * The packet fields other than addresses that a firewall rule can match on. Each is a small number.
 * A translated field has its value after NAT.
 */
public enum PacketField {
  /** The number of the ingress port, or of a macvlan on it. */
  INGRESS(1 << 14),
  /** The number of the egress port, or {@link #NO_DEVICE} if the route has no path. */
  EGRESS(1 << 14),
  /** A value of {@link Shape}. */
  SHAPE(4),
  /** The protocol behind any IPv6 extension headers. */
  PROTOCOL(256),
  DSCP(64),
  /** As received. */
  TTL(256),
  /** The length of the IP packet. */
  LENGTH(1 << 16),
  /** The first two bytes of the transport header, so also ICMP's type and code. */
  SOURCE_PORT(1 << 16),
  DESTINATION_PORT(1 << 16),
  TRANSLATED_SOURCE_PORT(1 << 16),
  TRANSLATED_DESTINATION_PORT(1 << 16),
  TCP_FLAGS(256),
  /** The bits of {@link FlowState}. */
  STATE(FlowState.VALUES),
  /** The halves of the connection's mark. */
  MARK_HIGH(1 << 16),
  MARK_LOW(1 << 16),
  /** The strictest of {@link PortTable}'s reverse-path checks that the source passes. */
  REVERSE_PATH(4);

  /** No device. A device number that is too large for the field is also stored as this. */
  public static final int NO_DEVICE = (1 << 14) - 1;

  /** The values of {@link #SHAPE}. The XDP program evaluates only plain packets. */
  public static final class Shape {
    public static final int PLAIN = 0;

    /** It has options or extension headers, or is a first fragment. */
    public static final int EXTENDED = 1;

    public static final int LATER_FRAGMENT = 2;

    /** Its transport header is cut short, or cannot be found. */
    public static final int UNREADABLE = 3;

    private Shape() {}
  }

  private final int size;

  PacketField(int size) {
    this.size = size;
  }

  /** {@return how many values it can have, a power of two} */
  public int size() {
    return size;
  }
}
