package dev.trieway.control.netlink;

import dev.trieway.forwarder.ip.Ethernet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What kind of device an interface is, and what it stands on.
 *
 * @param kind as in {@code ip link add type KIND}; empty for a card
 * @param lower the index of the interface under it in this namespace, or 0
 * @param vlan the tag of an 802.1Q device, or -1 if that is 0; for any other device 0
 * @param table the routing table of a VRF, or 0
 * @param hashPolicy the number of a bond's {@code xmit_hash_policy}, if its mode hashes, or else 0
 * @param isSpecial for a VLAN, whether it maps priorities to tags. For a macvlan, whether it takes
 *     frames for other addresses than its own.
 * @param peer the other end of a veth, or null
 */
public record LinkInfo(
    String kind,
    int lower,
    int vlan,
    int table,
    int hashPolicy,
    boolean isSpecial,
    @Nullable Peer peer) {
  /** An interface's index, in the namespace with this one of {@link NamespaceIds}. */
  public record Peer(int index, int namespace) {}

  public static final int HASH_LAYER_3_4 = 1;
  public static final int HASH_LAYER_2_3 = 2;

  private static final int PRIORITY_TAGS = -1;

  private static final int LOWER = 5;
  private static final int INFO = 18;
  private static final int LOWER_NAMESPACE = 37;
  private static final int INFO_KIND = 1;
  private static final int INFO_DATA = 2;
  private static final int VLAN_ID = 1;
  private static final int VLAN_PROTOCOL = 5;
  private static final int VLAN_EGRESS_MAP = 3;
  private static final int MACVLAN_MODE = 1;

  /** private, vepa and bridge */
  private static final Set<Integer> PLAIN_MACVLAN_MODES = Set.of(1, 2, 4);

  private static final int VRF_TABLE = 1;
  private static final int BOND_MODE = 1;
  private static final int BOND_HASH_POLICY = 14;

  /** balance-xor and 802.3ad */
  private static final Set<Integer> HASHING_MODES = Set.of(2, 4);

  public boolean isBond() {
    return kind.equals("bond");
  }

  /** {@return whether it is a VLAN's device, by 802.1Q or 802.1ad} */
  public boolean isVlan() {
    return kind.equals("vlan");
  }

  /** {@return whether it is the 802.1Q device of VLAN 0} */
  public boolean takesPriorityTags() {
    return vlan == PRIORITY_TAGS;
  }

  public boolean isMacvlan() {
    return kind.equals("macvlan");
  }

  public boolean isVrf() {
    return kind.equals("vrf");
  }

  static LinkInfo decode(Attributes link) {
    LinkInfo own = new LinkInfo("", 0, 0, 0, 0, false, null);
    int lower = 0;
    int namespace = NamespaceIds.NONE;
    while (link.next()) {
      switch (link.type()) {
        case LOWER -> lower = link.i32();
        case LOWER_NAMESPACE -> namespace = link.i32();
        case INFO -> own = decodeInfo(link.nested(0));
        default -> {}
      }
    }
    return new LinkInfo(
        own.kind,
        namespace == NamespaceIds.NONE ? lower : 0,
        own.vlan,
        own.table,
        own.hashPolicy,
        own.isSpecial,
        own.kind.equals("veth") ? new Peer(lower, namespace) : null);
  }

  /** The kind comes before its data. */
  private static LinkInfo decodeInfo(Attributes info) {
    String kind = "";
    int vlan = 0;
    int table = 0;
    int hashPolicy = 0;
    boolean isDot1q = true;
    boolean hashes = false;
    boolean isSpecial = false;
    while (info.next()) {
      if (info.type() == INFO_KIND) {
        kind = info.text();
      } else if (info.type() == INFO_DATA
          && Set.of("vlan", "vrf", "bond", "macvlan", "macvtap").contains(kind)) {
        for (Attributes data = info.nested(0); data.next(); ) {
          if (kind.equals("vrf")) {
            table = data.type() == VRF_TABLE ? data.i32() : table;
          } else if (kind.equals("bond")) {
            hashes |= data.type() == BOND_MODE && HASHING_MODES.contains(data.u8(0));
            hashPolicy = data.type() == BOND_HASH_POLICY ? data.u8(0) : hashPolicy;
          } else if (!kind.equals("vlan")) {
            isSpecial |= data.type() == MACVLAN_MODE && !PLAIN_MACVLAN_MODES.contains(data.i32());
          } else if (data.type() == VLAN_EGRESS_MAP) {
            isSpecial = true;
          } else if (data.type() == VLAN_ID) {
            vlan = data.u8(1) << 8 | data.u8(0);
          } else if (data.type() == VLAN_PROTOCOL) {
            isDot1q = data.bigEndian(0, 2) == Ethernet.TYPE_VLAN;
          }
        }
      }
    }
    return new LinkInfo(
        kind,
        0,
        !isDot1q || !kind.equals("vlan") ? 0 : vlan == 0 ? PRIORITY_TAGS : vlan,
        table,
        hashes ? hashPolicy : 0,
        isSpecial,
        null);
  }
}
