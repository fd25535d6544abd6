package dev.trieway.control.netlink;

/**
 * An nftables chain. Unlike rtnetlink's, its numbers are big-endian.
 *
 * <pre>
 * nfgenmsg  | family | version | resource:16 |
 * </pre>
 *
 * @param forward whether it hangs on IP's forward hook
 * @param active whether it has rules, or drops by default
 */
public record ChainMessage(
    String table, String name, boolean forward, boolean nat, boolean active) {
  /** NFNL_SUBSYS_NFTABLES, NFT_MSG_GETCHAIN. */
  private static final int GET = 10 << 8 | 4;

  private static final int HEADER_BYTES = 4;
  private static final int FAMILY_INET = 1;
  private static final int HOOK_FORWARD = 2;
  private static final int POLICY_DROP = 0;

  private static final int TABLE = 1;
  private static final int NAME = 3;
  private static final int HOOK = 4;
  private static final int POLICY = 5;
  private static final int USE = 6;
  private static final int TYPE = 7;
  private static final int HOOK_NUMBER = 1;

  /** {@return the chain} */
  public static ChainMessage decode(Message message) {
    boolean ip = message.u8(0) == FAMILY_INET || AddressFamily.toIp(message.u8(0)) != null;
    String table = "";
    String name = "";
    boolean forward = false;
    boolean nat = false;
    boolean active = false;
    for (Attributes attribute = message.attributes(HEADER_BYTES); attribute.next(); ) {
      switch (attribute.type()) {
        case TABLE -> table = attribute.text();
        case NAME -> name = attribute.text();
        case HOOK -> forward = ip && isForwardHook(attribute.nested(0));
        case POLICY -> active |= attribute.bigEndian(0, 4) == POLICY_DROP;
        case USE -> active |= attribute.bigEndian(0, 4) > 0;
        case TYPE -> nat = attribute.text().equals("nat");
        default -> {}
      }
    }
    return new ChainMessage(table, name, forward, nat, active);
  }

  private static boolean isForwardHook(Attributes hook) {
    while (hook.next()) {
      if (hook.type() == HOOK_NUMBER) {
        return hook.bigEndian(0, 4) == HOOK_FORWARD;
      }
    }
    return false;
  }

  /** Asks for every chain. */
  public static void requestDump(MessageWriter out) {
    out.begin(GET, 0).i32(0).end();
  }
}
