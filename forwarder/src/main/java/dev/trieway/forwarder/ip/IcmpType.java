package dev.trieway.forwarder.ip;

import java.util.Locale;

/** The messages that the router sends, with their numbers in RFC 792 and in RFC 4443. */
public enum IcmpType {
  ECHO_REPLY(0, 0, 129, 0),
  NO_ROUTE(3, 0, 1, 0),
  /** For an unreachable route. The codes are Linux's. */
  UNREACHABLE(3, 1, 1, 0),
  ADDRESS_UNREACHABLE(3, 1, 1, 3),
  PORT_UNREACHABLE(3, 3, 1, 4),
  PROHIBITED(3, 13, 1, 1),
  /** Sent for IPv6 alone. */
  BEYOND_SCOPE(3, 0, 1, 2),
  TOO_BIG(3, 4, 2, 0),
  TIME_EXCEEDED(11, 0, 3, 0),
  PARAMETER_PROBLEM(12, 0, 4, 2);

  /** Type, code, checksum, and a word whose meaning depends on the type. */
  public static final int HEADER = 8;

  public static final int CHECKSUM = 2;

  /** IPv4's queries and replies: echo, router discovery, timestamp, information, address mask. */
  private static final int IPV4_QUERIES = 1 | 0x7 << 8 | 0x3F << 13;

  private static final int IPV6_REDIRECT = 137;

  private final int ipv4;
  private final int ipv6;

  IcmpType(int ipv4Type, int ipv4Code, int ipv6Type, int ipv6Code) {
    ipv4 = ipv4Type << 8 | ipv4Code;
    ipv6 = ipv6Type << 8 | ipv6Code;
  }

  /** {@return {@code type << 8 | code}} */
  public int number(boolean forIpv6) {
    return forIpv6 ? ipv6 : ipv4;
  }

  public String label() {
    return name().toLowerCase(Locale.ROOT);
  }

  public static boolean isEchoRequest(int type, boolean ipv6) {
    return type == (ipv6 ? 128 : 8);
  }

  /** {@return whether an error may answer a message of this type} It may not answer an error. */
  public static boolean mayBeAnswered(int type, boolean ipv6) {
    return ipv6
        ? type >= 128 && type != IPV6_REDIRECT
        : type < 32 && (IPV4_QUERIES >>> type & 1) != 0;
  }
}
