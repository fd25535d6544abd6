package dev.trieway.control.netlink;

import dev.trieway.fib.Address;
import java.util.ArrayList;
import java.util.List;

/**
 * A next-hop object: one hop, a blackhole, or a group of other objects.
 *
 * <pre>
 * nhmsg        | family | scope | protocol | reserved | flags:32 |
 * nexthop_grp  | id:32 | weight - 1, low byte | high byte | reserved:16 |
 * </pre>
 *
 * @param target what a single object does; without hops for a group
 * @param members empty unless this is a group
 */
public record NexthopMessage(int id, RouteTarget target, List<Member> members) {
  public static final int NEW = 104;
  public static final int DELETE = 105;

  private static final int GET = 106;
  private static final int HEADER_BYTES = 8;
  private static final int MEMBER_BYTES = 8;

  static final int ID = 1;
  static final int GROUP = 2;
  static final int BLACKHOLE = 4;
  static final int OIF = 5;
  static final int GATEWAY = 6;
  static final int ENCAP = 8;

  /** A member of a group; weights start at 1. */
  public record Member(int id, int weight) {}

  /** {@return the object in a {@link #NEW} or {@link #DELETE} message} */
  public static NexthopMessage decode(Message message) {
    int id = 0;
    int ifindex = 0;
    int type = RouteTarget.UNICAST;
    boolean encapsulated = false;
    Address gateway = null;
    List<Member> members = List.of();
    for (AttributeCursor attribute = message.attributes(HEADER_BYTES); attribute.next(); ) {
      switch (attribute.type()) {
        case ID -> id = attribute.i32();
        case GROUP -> members = members(attribute);
        case BLACKHOLE -> type = RouteTarget.BLACKHOLE;
        case OIF -> ifindex = attribute.i32();
        case GATEWAY -> gateway = attribute.address(0);
        case ENCAP -> encapsulated = true;
        default -> {}
      }
    }
    if (id == 0) {
      throw new MalformedMessageException("a next-hop object without an id");
    }
    List<NetlinkHop> hops =
        ifindex == 0 && gateway == null ? List.of() : List.of(new NetlinkHop(ifindex, gateway, 1));
    return new NexthopMessage(id, new RouteTarget(type, hops, 0, encapsulated), members);
  }

  private static List<Member> members(AttributeCursor group) {
    if (group.size() % MEMBER_BYTES != 0) {
      throw new MalformedMessageException("a next-hop group of " + group.size() + " bytes");
    }
    List<Member> members = new ArrayList<>();
    for (int at = 0; at < group.size(); at += MEMBER_BYTES) {
      members.add(new Member(group.i32(at), (group.u8(at + 5) << 8 | group.u8(at + 4)) + 1));
    }
    return List.copyOf(members);
  }

  /** Asks for every object. */
  public static void requestDump(MessageWriter out) {
    out.begin(GET, 0).i32(0).i32(0).end();
  }
}
