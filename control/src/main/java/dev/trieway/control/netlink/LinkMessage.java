package dev.trieway.control.netlink;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A Linux interface.
 *
 * <pre>
 * ifinfomsg  | family | pad | type:16 | index:32 | flags:32 | change:32 |
 * </pre>
 *
 * @param mac the address in the low 48 bits, or 0
 * @param master the index of the bridge, bond or VRF that it belongs to, or 0
 */
public record LinkMessage(
    int index,
    String name,
    List<String> altNames,
    int type,
    int flags,
    int mtu,
    long mac,
    int master,
    int group,
    LinkInfo info) {
  public static final int NEW = 16;
  public static final int DELETE = 17;

  static final int GET = 18;
  static final int SET = 19;
  static final int HEADER_BYTES = 16;
  private static final int ETHERNET = 1;

  private static final int UP = 0x1;
  private static final int LOOPBACK = 0x8;
  private static final int POINT_TO_POINT = 0x10;
  private static final int LOWER_UP = 0x10000;
  private static final int DORMANT = 0x20000;

  private static final int ADDRESS = 1;
  private static final int NAME = 3;
  private static final int MTU = 4;
  private static final int MASTER = 10;
  private static final int GROUP = 27;
  private static final int FILTER = 29;
  private static final int NEW_NAMESPACE = 45;
  private static final int NEW_INDEX = 49;
  static final int PROPERTIES = 52;
  private static final int SKIP_STATISTICS = 1 << 3;

  /**
   * {@return the interface, or null if the message is a bridge's notification about one of its
   * members}
   */
  public static @Nullable LinkMessage decode(Message message) {
    if (message.u8(0) != AddressFamily.UNSPECIFIED) {
      return null;
    }
    AttributeMap fields = AttributeMap.of(message, HEADER_BYTES);
    return new LinkMessage(
        message.i32(4),
        fields.text(NAME),
        altNames(fields),
        message.u16(2),
        message.i32(8),
        fields.i32(MTU),
        fields.bytes(ADDRESS).length == 6 ? fields.big(ADDRESS) : 0,
        fields.i32(MASTER),
        fields.i32(GROUP),
        LinkInfo.decode(fields));
  }

  static List<String> altNames(AttributeMap link) {
    return List.copyOf(link.nested(PROPERTIES).each(AttributeCursor::text));
  }

  /** {@return where the interface of a {@link #DELETE} has moved, or null if it is gone} */
  public static LinkInfo.@Nullable Peer movedTo(Message message) {
    AttributeMap fields = AttributeMap.of(message, HEADER_BYTES);
    return fields.has(NEW_NAMESPACE)
        ? new LinkInfo.Peer(fields.i32(NEW_INDEX), fields.i32(NEW_NAMESPACE))
        : null;
  }

  /** {@return one interface} */
  public static LinkMessage of(NetlinkSocket kernel, int index) throws IOException {
    return kernel.ask(
        "ask about interface " + index,
        out -> requestState(out, index),
        message -> requireNonNull(decode(message)));
  }

  public static List<LinkMessage> list(NetlinkSocket kernel) throws IOException {
    return kernel.list("the interfaces", LinkMessage::requestDump, LinkMessage::decode);
  }

  /** Asks for every interface. */
  public static void requestDump(MessageWriter out) {
    out.begin(GET, 0).i32(0).i32(0).i32(0).i32(0).end();
  }

  /**
   * Asks for this interface, which also makes Linux send any carrier notification that it has
   * delayed.
   */
  public void requestState(MessageWriter out) {
    requestState(out, index);
  }

  private static void requestState(MessageWriter out, int index) {
    out.begin(GET, 0).i32(0).i32(index).i32(0).i32(0).attribute(FILTER, SKIP_STATISTICS).end();
  }

  /** Does what {@code ip link set up} does. */
  public void requestUp(MessageWriter out) {
    out.begin(SET, 0).i32(0).i32(index).i32(UP).i32(UP).end();
  }

  public LinkMessage withAltNames(List<String> names) {
    return new LinkMessage(index, name, names, type, flags, mtu, mac, master, group, info);
  }

  /** {@return whether the administrator has set it up} */
  public boolean enabled() {
    return (flags & UP) != 0;
  }

  /**
   * {@return whether it can carry packets} It tests IFF_LOWER_UP, which changes sooner than
   * IFF_RUNNING.
   */
  public boolean running() {
    return (flags & (UP | LOWER_UP | DORMANT)) == (UP | LOWER_UP);
  }

  public boolean loopback() {
    return (flags & LOOPBACK) != 0;
  }

  public boolean ethernet() {
    return type == ETHERNET;
  }

  /** {@return whether it carries bare IP to one peer, as tun, WireGuard, PPP and GRE do} */
  public boolean bareIp() {
    return !ethernet() && (flags & POINT_TO_POINT) != 0;
  }
}
