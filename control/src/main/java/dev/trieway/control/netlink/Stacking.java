package dev.trieway.control.netlink;

import dev.trieway.forwarder.ip.Ethernet;

/**
 * What kind of device an interface is, and what it stands on.
 *
 * @param kind as in {@code ip link add type KIND}; empty for a card
 * @param lower the index of the interface under it in this namespace, or 0
 * @param vlan the tag of an 802.1Q device, or 0
 * @param table the routing table of a VRF, or 0
 */
public record Stacking(String kind, int lower, int vlan, int table) {
  private static final int LOWER = 5;
  private static final int INFO = 18;
  private static final int LOWER_NAMESPACE = 37;
  private static final int INFO_KIND = 1;
  private static final int INFO_DATA = 2;
  private static final int VLAN_ID = 1;
  private static final int VLAN_PROTOCOL = 5;
  private static final int VRF_TABLE = 1;

  public boolean isBond() {
    return kind.equals("bond");
  }

  /** {@return whether it is a VLAN's device, by 802.1Q or 802.1ad} */
  public boolean isVlan() {
    return kind.equals("vlan");
  }

  public boolean isMacvlan() {
    return kind.equals("macvlan");
  }

  public boolean isVrf() {
    return kind.equals("vrf");
  }

  static Stacking decode(Attributes link) {
    Stacking own = new Stacking("", 0, 0, 0);
    int lower = 0;
    boolean isAbroad = false;
    while (link.next()) {
      switch (link.type()) {
        case LOWER -> lower = link.i32();
        case LOWER_NAMESPACE -> isAbroad = true;
        case INFO -> own = decodeInfo(link.nested(0));
        default -> {}
      }
    }
    return new Stacking(own.kind, isAbroad ? 0 : lower, own.vlan, own.table);
  }

  /** The kind comes before its data. */
  private static Stacking decodeInfo(Attributes info) {
    String kind = "";
    int vlan = 0;
    int table = 0;
    boolean isDot1q = true;
    while (info.next()) {
      if (info.type() == INFO_KIND) {
        kind = info.text();
      } else if (info.type() == INFO_DATA && (kind.equals("vlan") || kind.equals("vrf"))) {
        for (Attributes data = info.nested(0); data.next(); ) {
          if (kind.equals("vrf")) {
            table = data.type() == VRF_TABLE ? data.i32() : table;
          } else if (data.type() == VLAN_ID) {
            vlan = data.u8(1) << 8 | data.u8(0);
          } else if (data.type() == VLAN_PROTOCOL) {
            isDot1q = data.bigEndian(0, 2) == Ethernet.TYPE_VLAN;
          }
        }
      }
    }
    return new Stacking(kind, 0, isDot1q ? vlan : 0, table);
  }
}
