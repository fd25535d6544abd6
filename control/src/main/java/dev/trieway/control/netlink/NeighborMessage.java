package dev.trieway.control.netlink;

import dev.trieway.fib.Address;
import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * An entry of Linux's ARP or NDP cache.
 *
 * <pre>
 * ndmsg  | family | pad:24 | index:32 | state:16 | flags | type |
 * </pre>
 *
 * @param mac the link address in the low 48 bits, or 0 while it is unknown
 * @param flags the NTF_ bits, and above the low eight the NTF_EXT_ ones
 */
public record NeighborMessage(int ifindex, Address address, long mac, State state, int flags) {
  public static final int NEW = 28;
  public static final int DELETE = 29;

  private static final int GET = 30;
  private static final int HEADER_BYTES = 12;
  private static final int USE = 0x01;
  private static final int PROXY = 0x08;
  private static final int EXTERNALLY_LEARNED = 0x10;

  private static final int DST = 1;
  private static final int LINK_ADDRESS = 2;
  private static final int MORE_FLAGS = 15;
  private static final int MANAGED = 0x01 << Byte.SIZE;

  /** The NUD_ states. */
  public enum State {
    NONE(0),
    INCOMPLETE(0x01),
    REACHABLE(0x02),
    STALE(0x04),
    DELAY(0x08),
    PROBE(0x10),
    FAILED(0x20),
    NOARP(0x40),
    PERMANENT(0x80);

    private final int bit;

    State(int bit) {
      this.bit = bit;
    }

    private static State of(int bits) {
      State highest = NONE;
      for (State state : values()) {
        highest = (bits & state.bit) != 0 ? state : highest;
      }
      return highest;
    }
  }

  /** {@return the entry, or null if it is a bridge's or a proxy entry} */
  public static @Nullable NeighborMessage decode(Message message) {
    int flags = message.u8(10);
    if (AddressFamily.toIp(message.u8(0)) == null || (flags & PROXY) != 0) {
      return null;
    }
    Address address = null;
    long mac = 0;

    for (AttributeCursor attribute = message.attributes(HEADER_BYTES); attribute.next(); ) {
      if (attribute.type() == DST && (attribute.size() == 4 || attribute.size() == 16)) {
        address = attribute.address(0);
      } else if (attribute.type() == LINK_ADDRESS && attribute.size() == 6) {
        mac = attribute.bigEndian(0, 6);
      } else if (attribute.type() == MORE_FLAGS) {
        flags |= attribute.i32() << Byte.SIZE;
      }
    }
    State state = State.of(message.u16(8));
    return address == null ? null : new NeighborMessage(message.i32(4), address, mac, state, flags);
  }

  /** {@return an entry as it is now, or null if there is none} */
  public static @Nullable NeighborMessage of(NetlinkSocket kernel, int ifindex, Address address)
      throws IOException {
    return kernel
        .askAll(
            "ask about a neighbour",
            List.of(address),
            (own, out) -> request(out.begin(GET, 0), ifindex, own, State.NONE, 0).end(),
            NeighborMessage::decode)
        .getFirst();
  }

  public static List<NeighborMessage> list(NetlinkSocket kernel) throws IOException {
    return kernel.list(
        "the neighbours",
        out -> out.begin(GET, 0).i32(0).i32(0).i32(0).end(),
        NeighborMessage::decode);
  }

  /**
   * Makes Linux act as if it had a packet for the neighbour: resolve it, or verify a stale entry.
   * This would make a permanent entry dynamic.
   */
  public static void requestUse(MessageWriter out, int ifindex, Address address) {
    request(out.begin(NEW, Message.CREATE), ifindex, address, State.NONE, USE).end();
  }

  /**
   * Moves the entry to a state and keeps its link address. Entering PROBE sends a probe at once.
   */
  public void requestState(MessageWriter out, State next) {
    request(out.begin(NEW, 0), ifindex, address, next, 0).end();
  }

  /** Does what {@code ip neighbor replace} does, with this entry's address, state and flags. */
  public void requestReplace(MessageWriter out) {
    request(
        out.begin(NEW, Message.REPLACE),
        ifindex,
        address,
        (flags & MANAGED) != 0 ? State.NONE : state,
        flags);
    if (mac != 0) {
      out.attribute(
          LINK_ADDRESS,
          value ->
              value
                  .u16(Short.reverseBytes((short) (mac >>> 32)))
                  .i32(Integer.reverseBytes((int) mac)));
    }
    out.attribute(MORE_FLAGS, flags >>> Byte.SIZE).end();
  }

  private static MessageWriter request(
      MessageWriter out, int ifindex, Address address, State state, int flags) {
    out.u8(AddressFamily.of(address.family())).u8(0).u16(0).i32(ifindex);
    return out.u16(state.bit).u8(flags).u8(0).attribute(DST, address);
  }

  /** {@return whether Linux made the entry for a multicast or broadcast address} */
  public boolean forGroup() {
    return state == State.NOARP && (mac >>> 40 & 1) != 0;
  }

  /** {@return whether the entry was set by hand or by another program, and must be left alone} */
  public boolean fixed() {
    return (flags & (EXTERNALLY_LEARNED | MANAGED)) != 0
        || state == State.PERMANENT
        || state == State.NOARP;
  }
}
