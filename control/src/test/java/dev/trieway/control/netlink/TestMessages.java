package dev.trieway.control.netlink;

import dev.trieway.control.netlink.NexthopMessage.Member;
import dev.trieway.fib.Address;
import java.util.List;

/** Builds the messages that a routing daemon sends, and that the router only reads. */
public final class TestMessages {
  private TestMessages() {}

  /** {@return an object of one hop} */
  public static NexthopMessage single(int id, NetlinkHop hop) {
    return new NexthopMessage(id, RouteTarget.via(List.of(hop)), List.of());
  }

  /** {@return a group} */
  public static NexthopMessage group(int id, List<Member> members) {
    return new NexthopMessage(id, RouteTarget.via(List.of()), members);
  }

  /** {@return a unicast target that names a next-hop object} */
  public static RouteTarget nexthop(int id) {
    return new RouteTarget(RouteTarget.UNICAST, List.of(), id, false);
  }

  /** {@return a target of a type that has no next hop} */
  public static RouteTarget ofType(int type) {
    return new RouteTarget(type, List.of(), 0, false);
  }

  /** Writes the object as a NEW or DELETE message. */
  public static void encode(NexthopMessage object, MessageWriter out, int type) {
    RouteTarget target = object.target();
    List<Member> members = object.members();
    Address gateway = target.hops().isEmpty() ? null : target.hops().getFirst().gateway();
    int family = gateway == null ? AddressFamily.INET : AddressFamily.of(gateway.family());
    out.begin(type, type == NexthopMessage.NEW ? Message.CREATE | Message.REPLACE : 0);
    out.u8(members.isEmpty() ? family : AddressFamily.UNSPECIFIED).u8(0).u16(0).i32(0);
    out.attribute(NexthopMessage.ID, object.id());
    if (!members.isEmpty()) {
      out.attribute(
          NexthopMessage.GROUP, group -> members.forEach(member -> encodeMember(group, member)));
    }
    if (target.type() == RouteTarget.BLACKHOLE) {
      out.attribute(NexthopMessage.BLACKHOLE, flag -> {});
    }
    if (target.encapsulated()) {
      out.attribute(NexthopMessage.ENCAP, 0);
    }
    target.hops().forEach(hop -> out.attribute(NexthopMessage.OIF, hop.ifindex()));
    if (gateway != null) {
      out.attribute(NexthopMessage.GATEWAY, gateway);
    }
    out.end();
  }

  private static void encodeMember(MessageWriter out, Member member) {
    out.i32(member.id()).u8(member.weight() - 1).u8((member.weight() - 1) >> 8).u16(0);
  }
}
