package dev.trieway.control.source;

import dev.trieway.config.route.Route;
import dev.trieway.control.host.interfaces.LocalScope;
import dev.trieway.control.netlink.Message;
import dev.trieway.control.netlink.NexthopMessage;
import dev.trieway.control.netlink.RouteMessage;
import dev.trieway.control.routing.Change;
import dev.trieway.control.routing.Change.Op;
import dev.trieway.control.routing.TablePrefix;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** What one connection from zebra has said. Its next-hop ids mean nothing to another connection. */
final class FpmSession {
  private static final int MOST_MISSING_GROUPS = 1024;
  private static final int MOST_EARLY_ROUTES = 4096;

  /** One message of a frame. */
  sealed interface Update {}

  private record OfRoute(RouteMessage route, boolean deleted) implements Update {}

  private record OfNexthop(NexthopMessage object, boolean deleted) implements Update {}

  private record OfLabel() implements Update {}

  private record Early(Route route, int nexthopId) {}

  private final ChangeQueue feed;
  private final RouteTranslator translator;
  private final NexthopObjects objects;
  private final Set<Integer> missingGroups = ConcurrentHashMap.newKeySet();

  /** Routes that came before their group, and may have left a lost connection's route in place. */
  private final Map<TablePrefix, Early> early = new HashMap<>();

  FpmSession(int number, ChangeQueue feed, PortDirectory ports) {
    this.feed = feed;
    this.translator = new RouteTranslator(ports);
    this.objects = new NexthopObjects(number, translator, feed);
  }

  /** Reads a whole frame's payload before anything acts on it. Messages of EVPN are skipped. */
  static List<Update> decode(ByteBuffer payload) {
    List<Update> updates = new ArrayList<>(2);
    Message.forEach(
        payload,
        message -> {
          int type = message.type();
          if (type == RouteMessage.NEW || type == RouteMessage.DELETE) {
            RouteMessage route = RouteMessage.decode(message);
            if (route != null) {
              updates.add(new OfRoute(route, type == RouteMessage.DELETE));
            } else if (type == RouteMessage.NEW && RouteMessage.isMpls(message)) {
              updates.add(new OfLabel());
            }
          } else if (type == NexthopMessage.NEW || type == NexthopMessage.DELETE) {
            updates.add(
                new OfNexthop(NexthopMessage.decode(message), type == NexthopMessage.DELETE));
          }
        });
    return updates;
  }

  /** Passes on a frame as one unit, so that a delete and an add in it leave no gap. */
  void accept(List<Update> frame) {
    ChangeQueue.Unit unit = new ChangeQueue.Unit();
    for (Update update : frame) {
      switch (update) {
        case OfRoute(RouteMessage route, boolean deleted) -> route(route, deleted, unit.routes());
        case OfNexthop(NexthopMessage object, boolean deleted) when deleted ->
            objects.remove(object.id(), unit);
        case OfNexthop(NexthopMessage object, _) -> {
          missingGroups.remove(object.id());
          objects.put(object, unit);
          releaseEarlyRoutes(unit.routes());
        }
        case OfLabel() -> feed.refusals.count(Refusal.MPLS, "a label route");
      }
    }
    feed.add(unit);
  }

  /** Any thread may call. */
  int missingGroups() {
    return missingGroups.size();
  }

  /** Zebra has one route for a prefix, and its RTA_PRIORITY means nothing: the metric is 0. */
  private void route(RouteMessage message, boolean deleted, List<Change> unit) {
    Refusal refusal = RouteTranslator.refusalOfKey(message);
    if (refusal != null || LocalScope.isLinkOnly(message.prefix())) {
      if (refusal != null && !deleted) {
        feed.refusals.count(refusal, message.prefix());
      }
      return;
    }
    if (message.source() != null) {
      unit.add(RouteTranslator.standInForSource(message, 0, !deleted, feed.refusals));
      return;
    }
    if (!early.isEmpty()) {
      early.remove(new TablePrefix(RouteTranslator.keyOf(message, 0).table(), message.prefix()));
    }
    if (!deleted) {
      RouteTranslator.Result result = translator.translate(message, 0);
      if (result.refusal() != null) {
        feed.refusals.count(result.refusal(), message.prefix());
      }
      if (result.attributes() != null) {
        unit.add(put(new Route(message.prefix(), result.attributes()), result.nexthopId()));
        return;
      }
    }

    unit.add(Change.delete(new Route(message.prefix(), RouteTranslator.keyOf(message, 0))));
  }

  private Change put(Route route, int nexthopId) {
    if (nexthopId == 0) {
      return Change.put(route);
    }
    if (objects.get(nexthopId) == null && missingGroups.size() < MOST_MISSING_GROUPS) {
      missingGroups.add(nexthopId);
    }
    objects.countIfRefused(nexthopId, route.prefix());
    boolean waits = !objects.isDefined(nexthopId) && early.size() < MOST_EARLY_ROUTES;
    if (waits) {
      early.put(TablePrefix.of(route), new Early(route, nexthopId));
    }
    return new Change(waits ? Op.PUT_UNLESS_HELD : Op.PUT, route, objects.group(nexthopId));
  }

  private void releaseEarlyRoutes(List<Change> unit) {
    for (Iterator<Early> each = early.values().iterator(); each.hasNext(); ) {
      Early route = each.next();
      if (objects.isDefined(route.nexthopId())) {
        each.remove();
        unit.add(put(route.route(), route.nexthopId()));
      }
    }
  }
}
