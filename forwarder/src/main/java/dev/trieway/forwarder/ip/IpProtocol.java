package dev.trieway.forwarder.ip;

/** IANA's IP protocol numbers. */
public final class IpProtocol {
  public static final int HOP_BY_HOP = 0;
  public static final int ICMP = 1;
  public static final int IPV4 = 4;
  public static final int TCP = 6;
  public static final int UDP = 17;
  public static final int IPV6 = 41;
  public static final int ROUTING = 43;
  public static final int FRAGMENT = 44;
  public static final int GRE = 47;
  public static final int AUTHENTICATION = 51;
  public static final int ICMPV6 = 58;
  public static final int NO_NEXT_HEADER = 59;
  public static final int DESTINATION_OPTIONS = 60;
  public static final int SCTP = 132;
  public static final int MOBILITY = 135;
  public static final int HIP = 139;
  public static final int SHIM6 = 140;

  private IpProtocol() {}

  /** {@return whether this is an IPv6 extension header that the router skips} */
  public static boolean isExtension(int protocol) {
    return protocol == HOP_BY_HOP
        || protocol == ROUTING
        || protocol == FRAGMENT
        || protocol == AUTHENTICATION
        || protocol == DESTINATION_OPTIONS;
  }

  /**
   * {@return whether this protocol's header has a next-header field that Linux's firewall does not
   * follow}
   */
  public static boolean mayCarryAnother(int protocol) {
    return protocol == MOBILITY || protocol == HIP || protocol == SHIM6;
  }
}
