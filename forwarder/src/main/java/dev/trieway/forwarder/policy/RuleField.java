package dev.trieway.forwarder.policy;

import dev.trieway.forwarder.ip.IpProtocol;
import java.util.List;

/**
 * The packet fields other than addresses that a filter rule can match on. Each is a small number.
 */
public enum RuleField {
  /** 0 for IPv4, 1 for IPv6. */
  FAMILY(2),
  /** The protocol behind any IPv6 extension headers. */
  PROTOCOL(256),
  /** {@link #WHOLE}, {@link #FIRST} or {@link #LATER}. */
  FRAGMENT(3),
  DSCP(64),
  /** The length of the IP packet. */
  LENGTH(65_536),
  SOURCE_PORT(65_536),
  DESTINATION_PORT(65_536),
  TCP_FLAGS(256),
  /** The ICMP type, plus {@link #ICMPV6} if the protocol is ICMPv6. */
  ICMP_TYPE(512);

  public static final int WHOLE = 0;
  public static final int FIRST = 1;
  public static final int LATER = 2;

  public static final int ICMPV6 = 256;

  private final int values;

  RuleField(int values) {
    this.values = values;
  }

  /** {@return how many values it can have} */
  public int size() {
    return values;
  }

  /** {@return the protocols in whose header it lies; none for a field of the IP header} */
  List<Integer> protocols() {
    return switch (this) {
      case SOURCE_PORT, DESTINATION_PORT ->
          List.of(IpProtocol.TCP, IpProtocol.UDP, IpProtocol.SCTP);
      case TCP_FLAGS -> List.of(IpProtocol.TCP);
      case ICMP_TYPE -> List.of(IpProtocol.ICMP, IpProtocol.ICMPV6);
      default -> List.of();
    };
  }
}
