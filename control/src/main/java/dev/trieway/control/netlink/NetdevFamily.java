package dev.trieway.control.netlink;

import java.io.IOException;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Generic netlink's {@code netdev} family, which tells from Linux 6.3 on what a driver can do with
 * XDP.
 *
 * <pre>
 * genlmsghdr  | command | version | reserved:16 |
 * </pre>
 *
 * @param id the type of its messages
 * @param notificationGroup the multicast group for its notifications
 */
public record NetdevFamily(int id, int notificationGroup) {
  /** The driver runs a program that redirects (BASIC and REDIRECT). */
  public static final int REDIRECTS = 1 | 2;

  /** It can send a frame which XDP redirects to it (NDO_XMIT). */
  public static final int SENDS = 4;

  /** It can also send a frame that is in several buffers (NDO_XMIT_SG). */
  public static final int SENDS_MULTI_BUFFER = SENDS | 64;

  private static final int HEADER_BYTES = 4;
  private static final int CONTROLLER = 0x10;
  private static final int GET_FAMILY = 3;
  private static final int FAMILY_ID = 1;
  private static final int FAMILY_NAME = 2;
  private static final int GROUPS = 7;
  private static final int GROUP_NAME = 1;
  private static final int GROUP_ID = 2;

  private static final int GET_DEVICE = 1;
  private static final int INDEX = 1;
  private static final int XDP_FEATURES = 3;

  /** {@return the family, or null if this kernel lacks it} */
  public static @Nullable NetdevFamily find(NetlinkSocket generic) throws IOException {
    List<NetdevFamily> found =
        generic.list(
            "the netlink families",
            out -> out.begin(CONTROLLER, 0).u8(GET_FAMILY).u8(1).u16(0).end(),
            NetdevFamily::decode);
    return found.isEmpty() ? null : found.getFirst();
  }

  /** {@return the indexes of the interfaces that have all these XDP features} */
  public Set<Integer> having(NetlinkSocket generic, int wanted) throws IOException {
    return Set.copyOf(
        generic.list(
            "the interfaces' XDP features",
            out -> out.begin(id, 0).u8(GET_DEVICE).u8(1).u16(0).end(),
            message -> indexIf(message, wanted)));
  }

  private static @Nullable Integer indexIf(Message message, int wanted) {
    AttributeMap fields = AttributeMap.of(message, HEADER_BYTES);
    return (fields.i32(XDP_FEATURES) & wanted) == wanted ? fields.i32(INDEX) : null;
  }

  private static @Nullable NetdevFamily decode(Message message) {
    AttributeMap fields = AttributeMap.of(message, HEADER_BYTES);
    if (!fields.text(FAMILY_NAME).equals("netdev")) {
      return null;
    }
    int group =
        fields.list(GROUPS).stream()
            .filter(each -> each.text(GROUP_NAME).equals("mgmt"))
            .mapToInt(each -> each.i32(GROUP_ID))
            .findFirst()
            .orElse(0);
    return new NetdevFamily(fields.u16(FAMILY_ID), group);
  }
}
