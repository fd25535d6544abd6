package dev.trieway.forwarder.ip;

/**
 * The IPv6 header (RFC 8200).
 *
 * <pre>
 * 0                          4                6      7           8        24            40
 * | ver | class | flow label | payload length | next | hop limit | source | destination |
 * </pre>
 */
public final class Ipv6 {
  public static final int PAYLOAD_LENGTH = 4;
  public static final int NEXT_HEADER = 6;
  public static final int HOP_LIMIT = 7;
  public static final int SOURCE = 8;
  public static final int DESTINATION = 24;
  public static final int HEADER = 40;

  public static final int FLOW_LABEL_MASK = 0xFFFFF;
  public static final int MIN_MTU = 1280;

  /** With more extension headers than this, the transport header is treated as unreadable. */
  public static final int MAX_EXTENSION_HEADERS = 16;

  private Ipv6() {}

  /**
   * {@return the little-endian word at {@link #PAYLOAD_LENGTH}, with the hop limit lowered by one}
   */
  public static int decrementTtlWord(int word) {
    return word - (1 << 24);
  }

  /** {@return whether the address is :: or ::1} */
  public static boolean isMartian(long high, long low) {
    return high == 0 && low >>> 1 == 0;
  }

  public static boolean isGroup(long high) {
    return high >>> 56 == 0xFF;
  }

  /** {@return whether the address is in fe80::/10} */
  public static boolean isLinkLocal(long high) {
    return high >>> 54 == 0xFE80 >>> 6;
  }
}
