package dev.trieway.control.netlink;

import dev.trieway.forwarder.ip.Ethernet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What kind of device an interface is, and which device is under it.
 *
 * @param kind as in {@code ip link add type KIND}; empty for a physical NIC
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
  /** An interface's index, and the id of its namespace as {@link NamespaceIds} gives it. */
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

  static LinkInfo decode(AttributeMap link) {
    AttributeMap info = link.nested(INFO);
    String kind = info.text(INFO_KIND);
    AttributeMap data = info.nested(INFO_DATA);
    int lower = link.i32(LOWER);
    int namespace = link.i32(LOWER_NAMESPACE, NamespaceIds.NONE);
    boolean isDot1q = kind.equals("vlan") && data.number(VLAN_PROTOCOL) == Ethernet.TYPE_VLAN;
    boolean hashes = kind.equals("bond") && HASHING_MODES.contains(data.number(BOND_MODE));
    return new LinkInfo(
        kind,
        namespace == NamespaceIds.NONE ? lower : 0,
        !isDot1q ? 0 : data.u16(VLAN_ID) == 0 ? PRIORITY_TAGS : data.u16(VLAN_ID),
        kind.equals("vrf") ? data.i32(VRF_TABLE) : 0,
        hashes ? data.number(BOND_HASH_POLICY) : 0,
        switch (kind) {
          case "vlan" -> data.has(VLAN_EGRESS_MAP);
          case "macvlan", "macvtap" -> !PLAIN_MACVLAN_MODES.contains(data.i32(MACVLAN_MODE));
          default -> false;
        },
        kind.equals("veth") ? new Peer(lower, namespace) : null);
  }
}
