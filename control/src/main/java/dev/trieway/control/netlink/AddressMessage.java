package dev.trieway.control.netlink;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import org.jspecify.annotations.Nullable;

/**
 * An address of a Linux interface.
 *
 * <pre>
 * ifaddrmsg  | family | prefix length | flags | scope | index:32 |
 * </pre>
 *
 * @param network what the address makes reachable; for a point-to-point address, the peer
 * @param flags the IFA_F_ bits
 */
public record AddressMessage(int ifindex, Address address, Prefix network, int flags) {
  public static final int NEW = 20;
  public static final int DELETE = 21;

  private static final int GET = 22;
  private static final int HEADER_BYTES = 8;
  private static final int NO_DAD = 0x02;
  private static final int DAD_FAILED = 0x08;
  private static final int NO_PREFIX_ROUTE = 0x200;

  private static final int ADDRESS = 1;
  private static final int LOCAL = 2;
  private static final int FLAGS = 8;

  /** {@return an address that is usable as soon as it is added} */
  public static AddressMessage of(int ifindex, Address address, int length) {
    int flags = address.family() == Family.IPV6 ? NO_DAD : 0;
    return new AddressMessage(ifindex, address, Prefix.covering(address, length), flags);
  }

  /** {@return the address, or null if it is not IP} */
  public static @Nullable AddressMessage decode(Message message) {
    if (AddressFamily.toIp(message.u8(0)) == null) {
      return null;
    }
    AttributeMap fields = AttributeMap.of(message, HEADER_BYTES);
    Address peer = fields.address(ADDRESS);
    Address local = fields.address(LOCAL);
    Address own = local != null ? local : peer;
    if (own == null) {
      return null;
    }
    Prefix network = Prefix.covering(peer != null ? peer : own, message.u8(1));
    return new AddressMessage(message.i32(4), own, network, fields.i32(FLAGS, message.u8(2)));
  }

  /** Asks for every address. */
  public static void requestDump(MessageWriter out) {
    out.begin(GET, 0).i32(0).i32(0).end();
  }

  /** Does what {@code ip address replace} does. */
  public void requestAdd(MessageWriter out) {
    encode(out.begin(NEW, Message.CREATE | Message.REPLACE));
  }

  /** Does what {@code ip address del} does. */
  public void requestDelete(MessageWriter out) {
    encode(out.begin(DELETE, 0));
  }

  private void encode(MessageWriter out) {
    out.u8(AddressFamily.of(address.family())).u8(network.length()).u8(flags).u8(0).i32(ifindex);
    out.attribute(LOCAL, address).attribute(ADDRESS, address).end();
  }

  /** {@return whether another node was found to own the address} */
  public boolean duplicate() {
    return (flags & DAD_FAILED) != 0;
  }

  /** {@return whether Linux is told to make no connected route for it} */
  public boolean noPrefixRoute() {
    return (flags & NO_PREFIX_ROUTE) != 0;
  }
}
