package dev.trieway.control.netlink;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * An IP route.
 *
 * <pre>
 * rtmsg      | family | dst_len | src_len | tos | table | protocol | scope | type | flags:32 |
 * rtnexthop  | length:16 | flags | weight - 1 | ifindex:32 | attributes ...
 * </pre>
 *
 * @param table Linux's table id, unsigned
 * @param metric RTA_PRIORITY, unsigned
 * @param source the only sources for which the route holds, or null for all
 */
public record RouteMessage(
    int table, Prefix prefix, int tos, int metric, @Nullable Prefix source, RouteTarget target) {
  public static final int NEW = 24;
  public static final int DELETE = 25;
  public static final int MAIN_TABLE = 254;

  static final int GET = 26;
  static final int HEADER_BYTES = 12;
  private static final int LONG_TABLE = 252;
  private static final int CLONED = 0x200;
  static final int HOP_DEAD = 1;
  private static final int PROTOCOL_STATIC = 4;

  static final int DST = 1;
  static final int SRC = 2;
  static final int OIF = 4;
  static final int GATEWAY = 5;
  private static final int PRIORITY = 6;
  static final int MULTIPATH = 9;
  private static final int METRICS = 8;
  static final int CACHE_INFO = 12;
  private static final int METRIC_MTU = 2;
  private static final int TABLE = 15;
  static final int VIA = 18;
  private static final int ENCAP = 22;
  private static final int NH_ID = 30;

  /** {@return a plain route in the main table} */
  public static RouteMessage of(Prefix prefix, RouteTarget target) {
    return new RouteMessage(MAIN_TABLE, prefix, 0, 0, null, target);
  }

  /** {@return the table that a route message is about} */
  public static int tableOf(Message message) {
    return message.u8(4) != LONG_TABLE
        ? message.u8(4)
        : AttributeMap.of(message, HEADER_BYTES).i32(TABLE);
  }

  /** {@return the RTPROT_ number of whoever made the route in a message} */
  public static int protocolOf(Message message) {
    return message.u8(5);
  }

  /** {@return the RTN_ number of the route in a message} */
  public static int typeOf(Message message) {
    return message.u8(7);
  }

  /** {@return whether a route message is about an MPLS label} */
  public static boolean isMpls(Message message) {
    return message.u8(0) == AddressFamily.MPLS;
  }

  /** {@return the route, or null for another family or an entry of the kernel's path MTU cache} */
  public static @Nullable RouteMessage decode(Message message) {
    Family family = AddressFamily.toIp(message.u8(0));
    if (family == null || (message.i32(8) & CLONED) != 0) {
      return null;
    }
    Address destination = null;
    Address source = null;
    int table = message.u8(4);
    int metric = 0;
    int nexthopId = 0;
    int mtu = 0;
    boolean expires = false;
    HopReader hops = new HopReader();
    for (AttributeCursor attribute = message.attributes(HEADER_BYTES); attribute.next(); ) {
      switch (attribute.type()) {
        case DST -> destination = attribute.address(0);
        case SRC -> source = attribute.address(0);
        case PRIORITY -> metric = attribute.i32();
        case TABLE -> table = attribute.i32();
        case METRICS -> mtu = mtu(attribute.nested(0));
        case CACHE_INFO -> expires = attribute.i32(8) != 0;
        case NH_ID -> nexthopId = attribute.i32();
        case MULTIPATH -> hops.readMembers(attribute.nested(0));
        default -> hops.read(attribute);
      }
    }
    hops.finish(message.i32(8), 1);
    return new RouteMessage(
        table,
        prefix(family, destination, message.u8(1)),
        message.u8(3),
        metric,
        message.u8(2) == 0 ? null : prefix(family, source, message.u8(2)),
        new RouteTarget(
            message.u8(7), List.copyOf(hops.all), nexthopId, hops.encapsulated, mtu, expires));
  }

  private static int mtu(AttributeCursor metrics) {
    while (metrics.next()) {
      if (metrics.type() == METRIC_MTU) {
        return metrics.i32();
      }
    }
    return 0;
  }

  private static Prefix prefix(Family family, @Nullable Address address, int length) {
    if (address == null && length == 0) {
      return Prefix.all(family);
    }
    if (address == null || address.family() != family) {
      throw new MalformedMessageException("an " + family + " route without such a destination");
    }
    try {
      return new Prefix(address, length);
    } catch (IllegalArgumentException e) {
      throw new MalformedMessageException("a route with a bad prefix: " + e.getMessage());
    }
  }

  /** Asks for the family's routes in one table. */
  public static void requestDump(MessageWriter out, Family family, int table) {
    out.begin(GET, 0).u8(AddressFamily.of(family)).u8(0).u16(0).i32(0).i32(0);
    out.attribute(TABLE, table).end();
  }

  /**
   * Asks for the family's routes in all tables that have this type and protocol. 0 stands for any.
   */
  public static void requestDumpOfKind(MessageWriter out, Family family, int type, int protocol) {
    out.begin(GET, 0).u8(AddressFamily.of(family)).u8(0).u16(0);
    out.u8(0).u8(protocol).u8(0).u8(type).i32(0).end();
  }

  /** Writes the route as a {@link #NEW} or {@link #DELETE} message. */
  public void encode(MessageWriter out, int type) {
    boolean shortTable = table >>> 8 == 0;
    out.begin(type, type == NEW ? Message.CREATE | Message.REPLACE : 0);
    out.u8(AddressFamily.of(prefix.family()))
        .u8(prefix.length())
        .u8(source == null ? 0 : source.length());
    out.u8(tos).u8(shortTable ? table : 0).u8(PROTOCOL_STATIC).u8(0).u8(target.type()).i32(0);
    out.attribute(DST, prefix.address()).attribute(PRIORITY, metric);
    if (!shortTable) {
      out.attribute(TABLE, table);
    }
    if (source != null) {
      out.attribute(SRC, source.address());
    }
    if (target.mtu() != 0) {
      out.attribute(METRICS, metrics -> metrics.attribute(METRIC_MTU, target.mtu()));
    }
    if (target.encapsulated()) {
      out.attribute(ENCAP, 0);
    }
    if (target.nexthopId() != 0) {
      out.attribute(NH_ID, target.nexthopId());
    }
    if (target.hops().size() == 1) {
      NetlinkHop hop = target.hops().getFirst();
      encodeGateway(out.attribute(OIF, hop.ifindex()), hop);
    } else if (!target.hops().isEmpty()) {
      out.attribute(MULTIPATH, members -> target.hops().forEach(hop -> encodeMember(members, hop)));
    }
    out.end();
  }

  private void encodeMember(MessageWriter out, NetlinkHop hop) {
    out.sized(member -> encodeGateway(member.u8(0).u8(hop.weight() - 1).i32(hop.ifindex()), hop));
  }

  private void encodeGateway(MessageWriter out, NetlinkHop hop) {
    Address gateway = hop.gateway();
    if (gateway != null && gateway.family() == prefix.family()) {
      out.attribute(GATEWAY, gateway);
    } else if (gateway != null) {
      out.attribute(
          VIA, via -> via.u16(AddressFamily.of(gateway.family())).bytes(gateway.toBytes()));
    }
  }

  /** Gathers next hops, whose attributes are the same in a route and in a multipath member. */
  private static final class HopReader {
    final List<NetlinkHop> all = new ArrayList<>(1);
    boolean encapsulated;
    private int ifindex;
    private @Nullable Address gateway;

    void read(AttributeCursor attribute) {
      switch (attribute.type()) {
        case OIF -> ifindex = attribute.i32();
        case GATEWAY -> gateway = attribute.address(0);
        case VIA -> gateway = attribute.address(2);
        case ENCAP -> encapsulated = true;
        default -> {}
      }
    }

    void readMembers(AttributeCursor member) {
      while (member.next()) {
        ifindex = member.i32();
        gateway = null;
        for (AttributeCursor attribute = member.nested(4); attribute.next(); ) {
          read(attribute);
        }
        finish(member.u8(-2), member.u8(-1) + 1);
      }
    }

    void finish(int flags, int weight) {
      if ((ifindex != 0 || gateway != null) && (flags & HOP_DEAD) == 0) {
        all.add(new NetlinkHop(ifindex, gateway, weight));
      }
      ifindex = 0;
      gateway = null;
    }
  }
}
