package dev.trieway.control.source;

import dev.trieway.config.route.RouteAttributes;
import dev.trieway.control.netlink.NetlinkHop;
import dev.trieway.control.netlink.NexthopMessage;
import dev.trieway.control.netlink.NexthopMessage.Member;
import dev.trieway.control.netlink.RouteTarget;
import dev.trieway.control.routing.Source;
import dev.trieway.control.routing.nexthop.Group;
import dev.trieway.control.routing.nexthop.GroupId;
import dev.trieway.fib.Family;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * One sender's next-hop objects, each flattened into a group of routing's. They may come in any
 * order: a group has the members that exist, and is worked out again when one comes or goes.
 */
final class NexthopObjects {
  /** The most objects and group members, counted together. */
  static final int LIMIT = 1 << 20;

  private final Source source;
  private final int sender;
  private final RouteTranslator translator;
  private final Refusals refusals;
  private final Map<Integer, NexthopMessage> objects = new HashMap<>();
  private final Map<Integer, Set<Integer>> groupsByMember = new HashMap<>();
  private final Map<Integer, Refusal> refused = new HashMap<>();
  private int size;

  /** Senders with different numbers share no group, whatever ids they use. */
  NexthopObjects(int sender, RouteTranslator translator, ChangeQueue feed) {
    this.sender = sender;
    this.translator = translator;
    source = feed.source;
    refusals = feed.refusals;
  }

  /** {@return the group of an object, or null for the id 0, which names none} */
  @Nullable GroupId group(int id) {
    return id == 0 ? null : source.group(sender, id);
  }

  @Nullable NexthopMessage get(int id) {
    return objects.get(id);
  }

  /** Whether the object has come, and if it is a group, one of its members too. */
  boolean isDefined(int id) {
    NexthopMessage object = objects.get(id);
    if (object == null) {
      return false;
    }
    for (Member member : object.members()) {
      if (objects.containsKey(member.id())) {
        return true;
      }
    }
    return object.members().isEmpty();
  }

  Set<Integer> ids() {
    return Set.copyOf(objects.keySet());
  }

  void put(NexthopMessage object, ChangeQueue.Unit out) {
    boolean replaces = objects.containsKey(object.id());
    forget(object.id());
    if (size + sizeOf(object) > LIMIT) {
      refusals.count(Refusal.TOO_MANY_NEXT_HOPS, nameOf(object.id()));
    } else {
      objects.put(object.id(), object);
      size += sizeOf(object);
      for (Member member : object.members()) {
        groupsByMember.computeIfAbsent(member.id(), _ -> new HashSet<>()).add(object.id());
      }
    }
    publishWithDependants(object.id(), out);
    if (replaces) {
      countIfRefused(object.id(), nameOf(object.id()));
    }
  }

  /** Counts a route that names an object as refused, if the object is. */
  void countIfRefused(int id, Object route) {
    Refusal refusal = refused.get(id);
    if (refusal != null) {
      refusals.count(refusal, route);
    }
  }

  void remove(int id, ChangeQueue.Unit out) {
    forget(id);
    publishWithDependants(id, out);
  }

  /** The object with its members written out, or null while there is nothing to send to. */
  @Nullable RouteTarget flatten(int id) {
    NexthopMessage object = objects.get(id);
    if (object == null || object.members().isEmpty()) {
      return object == null ? null : object.target();
    }
    List<NetlinkHop> hops = new ArrayList<>();
    boolean encapsulated = false;
    RouteTarget blackhole = null;
    for (Member member : object.members()) {
      NexthopMessage single = objects.get(member.id());
      if (single != null && single.target().type() == RouteTarget.BLACKHOLE) {
        blackhole = single.target();
      } else if (single != null) {
        encapsulated |= single.target().encapsulated();
        for (NetlinkHop hop : single.target().hops()) {
          hops.add(new NetlinkHop(hop.ifindex(), hop.gateway(), member.weight()));
        }
      }
    }
    return hops.isEmpty() ? blackhole : new RouteTarget(RouteTarget.UNICAST, hops, 0, encapsulated);
  }

  private void publishWithDependants(int id, ChangeQueue.Unit out) {
    publish(id, out);
    groupsByMember.getOrDefault(id, Set.of()).forEach(group -> publish(group, out));
  }

  /**
   * An object serves routes of both families, so it is checked as IPv4, which takes any gateway.
   */
  private void publish(int id, ChangeQueue.Unit out) {
    RouteTarget target = flatten(id);
    RouteTranslator.Result result =
        target == null ? null : translator.translate(RouteAttributes.BARE, target, Family.IPV4);
    refused.compute(id, (_, _) -> result == null ? null : result.refusal());
    RouteAttributes route = result == null ? null : result.attributes();
    out.groups()
        .put(
            source.group(sender, id),
            route == null ? null : new Group(route.nextHops(), route.refusal()));
  }

  private void forget(int id) {
    NexthopMessage old = objects.remove(id);
    if (old == null) {
      return;
    }
    size -= sizeOf(old);
    for (Member member : old.members()) {
      groupsByMember.computeIfPresent(
          member.id(), (_, groups) -> groups.remove(id) && groups.isEmpty() ? null : groups);
    }
  }

  private static int sizeOf(NexthopMessage object) {
    return 1 + object.members().size();
  }

  private static String nameOf(int id) {
    return "next-hop object " + Integer.toUnsignedString(id);
  }
}
