package dev.trieway.control.netlink;

import java.io.IOException;
import java.util.List;
import java.util.Set;

/**
 * A queueing discipline or a filter of traffic control.
 *
 * <pre>
 * tcmsg  | family | pad:24 | index:32 | handle:32 | parent:32 | info:32 |
 * </pre>
 */
public record TcMessage(int ifindex, int handle, int parent, String kind) {
  private static final int GET_QDISC = 38;
  private static final int GET_FILTER = 46;
  private static final int HEADER_BYTES = 20;
  private static final int KIND = 1;

  /** The parent of the {@code ingress} and {@code clsact} disciplines, and of their filters. */
  private static final int HOOKS = 0xFFFF_FFF1;

  private static final int INGRESS = 0xFFFF_FFF2;
  private static final int EGRESS = 0xFFFF_FFF3;

  /** The qdiscs that neither delay nor drop packets themselves. */
  private static final Set<String> PASSIVE_KINDS = Set.of("noqueue", "noop", "mq");

  /** The kinds that Linux may pick by itself, which then have no handle and limit no rate. */
  private static final Set<String> DEFAULTS =
      Set.of("pfifo_fast", "pfifo", "fq_codel", "fq", "codel", "sfq", "fq_pie", "cake");

  /** {@return every interface's queueing disciplines} */
  public static List<TcMessage> qdiscs(NetlinkSocket kernel) throws IOException {
    return list(kernel, GET_QDISC, 0, 0);
  }

  public boolean actsOnInput(NetlinkSocket kernel) throws IOException {
    return parent == HOOKS && !list(kernel, GET_FILTER, ifindex, INGRESS).isEmpty();
  }

  /**
   * The {@code ingress} qdisc lists its own filters even when asked for egress ones, so only {@code
   * clsact} is asked.
   */
  public boolean actsOnOutput(NetlinkSocket kernel) throws IOException {
    return parent == HOOKS
        ? kind.equals("clsact") && !list(kernel, GET_FILTER, ifindex, EGRESS).isEmpty()
        : !PASSIVE_KINDS.contains(kind) && (handle != 0 || !DEFAULTS.contains(kind));
  }

  private static List<TcMessage> list(NetlinkSocket kernel, int type, int ifindex, int parent)
      throws IOException {
    return kernel.list(
        "traffic control",
        out -> out.begin(type, 0).i32(0).i32(ifindex).i32(0).i32(parent).i32(0).end(),
        TcMessage::decode);
  }

  private static TcMessage decode(Message message) {
    String kind = AttributeMap.of(message, HEADER_BYTES).text(KIND);
    return new TcMessage(message.i32(4), message.i32(8), message.i32(12), kind);
  }
}
