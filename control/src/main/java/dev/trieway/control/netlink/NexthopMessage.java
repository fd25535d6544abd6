package dev.trieway.control.netlink;

import dev.trieway.fib.Address;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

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

  private static final int ID = 1;
  private static final int GROUP = 2;
  private static final int BLACKHOLE = 4;
  private static final int OIF = 5;
  private static final int GATEWAY = 6;
  private static final int ENCAP = 8;

  /** A member of a group; weights start at 1. */
  public record Member(int id, int weight) {}

  /** {@return an object of one hop} */
  public static NexthopMessage single(int id, NetlinkHop hop) {
    return new NexthopMessage(id, RouteTarget.via(List.of(hop)), List.of());
  }

  /** {@return a group} */
  public static NexthopMessage group(int id, List<Member> members) {
    return new NexthopMessage(id, RouteTarget.via(List.of()), members);
  }

  /** {@return the object in a {@link #NEW} or {@link #DELETE} message} */
  public static NexthopMessage decode(Message message) {
    int id = 0;
    int ifindex = 0;
    int type = RouteTarget.UNICAST;
    boolean encapsulated = false;
    Address gateway = null;
    List<Member> members = List.of();
    for (Attributes attribute = message.attributes(HEADER_BYTES); attribute.next(); ) {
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

  private static List<Member> members(Attributes group) {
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

  /** Writes the object as a {@link #NEW} or {@link #DELETE} message. */
  public void encode(MessageWriter out, int type) {
    @Nullable Address gateway = target.hops().isEmpty() ? null : target.hops().getFirst().gateway();
    int family = gateway == null ? AddressFamily.INET : AddressFamily.of(gateway.family());
    out.begin(type, type == NEW ? Message.CREATE | Message.REPLACE : 0);
    out.u8(members.isEmpty() ? family : AddressFamily.UNSPECIFIED).u8(0).u16(0).i32(0);
    out.attribute(ID, id);
    if (!members.isEmpty()) {
      out.attribute(GROUP, group -> members.forEach(member -> encodeMember(group, member)));
    }
    if (target.type() == RouteTarget.BLACKHOLE) {
      out.attribute(BLACKHOLE, flag -> {});
    }
    if (target.encapsulated()) {
      out.attribute(ENCAP, 0);
    }
    target.hops().forEach(hop -> out.attribute(OIF, hop.ifindex()));
    if (gateway != null) {
      out.attribute(GATEWAY, gateway);
    }
    out.end();
  }

  private static void encodeMember(MessageWriter out, Member member) {
    out.i32(member.id()).u8(member.weight() - 1).u8((member.weight() - 1) >> 8).u16(0);
  }
}
