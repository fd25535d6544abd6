package dev.trieway.forwarder.ip;

import dev.trieway.forwarder.memory.Mem;

/**
 * The Ethernet header. MAC addresses are handled as {@code MacAddress.wireBits}.
 *
 * <pre>
 * 0             6        12     14    16     18
 * | destination | source | type |
 * | destination | source | 8100 | tci | type |     with an 802.1Q tag
 * </pre>
 */
public final class Ethernet {
  public static final int TYPE = 12;
  public static final int HEADER = 14;
  public static final int TAG = 4;
  public static final int TAGGED_HEADER = HEADER + TAG;

  /** The shortest frame on a wire, without its check sequence. */
  public static final int MIN_FRAME = 60;

  /** Set in a multicast or broadcast address. */
  public static final int GROUP_BIT = 1;

  public static final int TYPE_IPV4 = 0x0800;
  public static final int TYPE_IPV6 = 0x86DD;
  public static final int TYPE_VLAN = 0x8100;
  public static final int TYPE_SERVICE_VLAN = 0x88A8;
  public static final int VLAN_MASK = 0xFFF;

  private Ethernet() {}

  public static long destination(long frame) {
    return Mem.getLong(frame) & 0xFFFF_FFFF_FFFFL;
  }

  /** {@return whether the address is multicast or broadcast} */
  public static boolean isGroup(long mac) {
    return (mac & GROUP_BIT) != 0;
  }

  public static boolean isTag(int type) {
    return type == TYPE_VLAN || type == TYPE_SERVICE_VLAN;
  }

  public static void putAddresses(long frame, long destination, long source) {
    Mem.putLong(frame, destination | source << 48);
    Mem.putInt(frame + 8, (int) (source >>> 16));
  }
}
