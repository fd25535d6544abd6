package dev.trieway.control.source;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.host.interfaces.LocalScope;
import dev.trieway.control.netlink.AddressMessage;
import dev.trieway.control.netlink.InterfaceNotifications;
import dev.trieway.control.netlink.Ipv6RouteOptions;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.Message;
import dev.trieway.control.netlink.MessageWriter;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.NexthopMessage;
import dev.trieway.control.netlink.RouteDependencies;
import dev.trieway.control.netlink.RouteMessage;
import dev.trieway.control.netlink.RouteTarget;
import dev.trieway.control.routing.Change;
import dev.trieway.control.routing.Change.Op;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.kernel.KernelPath;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Turns the kernel's dumps and notifications into changes. Trieway puts no route into the kernel,
 * so all that it finds there are someone else's.
 */
final class KernelMirror {
  private record Dumped(RouteMessage message, RouteTranslator.Result result, int preference) {}

  private final ChangeQueue feed;
  private final PortDirectory ports;
  private final RouteTranslator translator;
  private final NexthopObjects objects;
  private final Runnable dumpAgain;
  private final Map<Integer, LinkMessage> links = new HashMap<>();

  /**
   * Beside Linux, the keys that several routes share. One stand-in leaves their packets to Linux.
   */
  private final Set<Route> tied = new HashSet<>();

  private List<Integer> tables = List.of();

  /** During a dump, the routes so far that have the latest key. */
  private final List<Dumped> sameKey = new ArrayList<>();

  private final RouteExpiry expiry = new RouteExpiry();
  private final SilentChanges silent;

  /**
   * Whether some route holds a copy of its next-hop object's members, as one that is not the first
   * of its key does.
   */
  private boolean writtenOut;

  /** Either thread runs {@code dumpAgain} when our copy may differ from the kernel's tables. */
  KernelMirror(ChangeQueue feed, PortDirectory ports, Runnable dumpAgain) {
    this.feed = feed;
    this.ports = ports;
    this.translator = new RouteTranslator(ports);
    this.objects = new NexthopObjects(0, translator, feed);
    this.dumpAgain = dumpAgain;
    feed.onAmbiguous = dumpAgain;
    silent = new SilentChanges(ports);
  }

  /** Reads these tables anew, and removes what is no longer in them. */
  void resynchronize(NetlinkSocket kernel, List<Integer> wanted) throws IOException {
    tables = wanted;
    translator.forget();
    feed.beginResend();
    feed.refusals.recount();
    feed.then(() -> feed.routing.markStale(feed.source, _ -> true));
    // This dump takes the kernel's lock, and so waits for the end of a removal under way.
    links.clear();
    tied.clear();
    silent.clear();
    expiry.clear();
    writtenOut = false;
    boolean complete = kernel.dump("the interfaces", LinkMessage::requestDump, this::linkChanged);
    complete &=
        kernel.dump(
            "the addresses", AddressMessage::requestDump, message -> addressChanged(message, true));
    Set<Integer> gone = new HashSet<>(objects.ids());
    complete &=
        dumpIfAny(kernel, NexthopMessage::requestDump, object -> gone.remove(putObject(object)));
    for (int table : tables) {
      for (Family family : Family.values()) {
        sameKey.clear();
        complete &=
            dumpIfAny(kernel, out -> RouteMessage.requestDump(out, family, table), this::dumped);
        sendSameKey();
      }
    }
    feed.refusals.endRecount();
    if (!complete) {
      dumpAgain.run();
      return;
    }
    gone.forEach(this::removeObject);
    feed.flush();
    feed.loop.await(() -> {});
    feed.loop.inSlices(() -> feed.routing.sweep(feed.source)).join();
  }

  /** Linux does not notify in time when a route expires. Call this now and then. */
  void checkLifetimes() {
    dumpAgainIf(expiry.takeIfDue());
  }

  /**
   * Linux removes IPv4 routes without a notification when their link, address or next-hop object
   * goes.
   */
  void notified(Message message) {
    switch (message.type()) {
      case RouteMessage.NEW -> added(message);
      case RouteMessage.DELETE -> deleted(message);
      case NexthopMessage.NEW -> {
        NexthopMessage object = NexthopMessage.decode(message);
        NexthopMessage old = objects.get(object.id());
        putObject(message);
        // Linux shows the routes of a blackhole object as blackholes, so their type has changed.
        dumpAgainIf(old != null && (writtenOut || old.target().type() != object.target().type()));
      }
      case NexthopMessage.DELETE -> {
        removeObject(NexthopMessage.decode(message).id());
        dumpAgain.run();
      }
      case LinkMessage.NEW, LinkMessage.DELETE -> dumpAgainIf(linkChanged(message));
      case AddressMessage.NEW, AddressMessage.DELETE ->
          dumpAgainIf(addressChanged(message, message.type() == AddressMessage.NEW));
      // Without a link that lacks its carrier, ignore_routes_with_linkdown changes nothing.
      default ->
          dumpAgainIf(
              InterfaceNotifications.isAboutLinkDown(message)
                  && links.values().stream()
                      .filter(link ->
                          link.enabled() && !link.running() && silent.needsDump(link.index()))
                      .anyMatch(link ->
                          link.index() == InterfaceNotifications.indexOf(message)
                              || InterfaceNotifications.indexOf(message)
                                  == InterfaceNotifications.ALL));
    }
  }

  /** A table that has never had a route does not exist, nor do the objects in an old kernel. */
  private static boolean dumpIfAny(
      NetlinkSocket kernel, Consumer<MessageWriter> request, Consumer<Message> visitor)
      throws IOException {
    try {
      return kernel.dump("the routes", request, visitor);
    } catch (LinuxException e) {
      if (e.errno() != Errno.ENOENT && e.errno() != Errno.EOPNOTSUPP) {
        throw e;
      }
      return true;
    }
  }

  /** Routes with one key come one after the other. */
  private void dumped(Message message) {
    Ipv6RouteOptions options = Ipv6RouteOptions.decode(message);
    RouteMessage route = options.lifetimeMs() < 0 ? null : followed(message, true);
    RouteTranslator.Result found = route == null ? null : translate(route);
    if (route == null || found == null || found.attributes() == null) {
      return;
    }
    expiry.note(options);
    RouteMessage last = sameKey.isEmpty() ? route : sameKey.getLast().message;
    if (!last.prefix().equals(route.prefix())
        || last.tos() != route.tos()
        || last.metric() != route.metric()) {
      sendSameKey();
    }
    sameKey.add(new Dumped(route, found, options.preference()));
  }

  /** Linux takes the highest preference, and among equals the first. */
  private void sendSameKey() {
    sameKey.sort(Comparator.comparingInt(each -> -each.preference));
    for (int i = 0; i < sameKey.size(); i++) {
      Dumped each = sameKey.get(i);
      if (i == 0) {
        send(Op.PUT, each.message, each.result);
      } else {
        sendBehind(each.message, each.result);
      }
    }
    sameKey.clear();
  }

  private void sendBehind(RouteMessage route, RouteTranslator.Result found) {
    if (ports.besideLinux()) {
      tied.add(keyOf(route));
      leaveToLinux(route, keyOf(route).attributes(), Refusal.TIED);
      return;
    }
    RouteTarget target =
        found.nexthopId() == 0 ? route.target() : objects.flatten(found.nexthopId());
    writtenOut |= found.nexthopId() != 0;
    RouteAttributes inline =
        target == null
            ? null
            : translator
                .translate(requireNonNull(found.attributes()), target, route.prefix().family())
                .attributes();
    if (inline != null) {
      feed.add(Change.append(new Route(route.prefix(), inline)));
    }
  }

  private void added(Message message) {
    RouteMessage route = followed(message, true);
    if (route == null) {
      return;
    }
    expiry.note(Ipv6RouteOptions.decode(message));
    boolean replaced = (message.flags() & Message.REPLACE) != 0;
    RouteTranslator.Result added = translate(route);
    RouteAttributes attributes = added.attributes();
    if (ports.besideLinux() && tied.contains(keyOf(route))) {
      dumpAgain.run();
    } else if (replaced) {
      send(attributes == null ? Op.LINUX_REPLACED_BY_DEAD : Op.LINUX_REPLACED, route, added);
    } else if (attributes != null) {
      // Two routes that we refuse look alike, so the second must not pass for a repeat of the
      // first.
      boolean refused = ports.besideLinux() && attributes.refusal() != null;
      send(refused ? Op.LINUX_ADDED_FIRST : Op.LINUX_ADDED, route, added);
    }
  }

  private void deleted(Message message) {
    RouteMessage route = followed(message, false);
    if (route != null) {
      silent.routeDeleted(route);
      deleted(route);
    }
  }

  private void deleted(RouteMessage route) {
    if (ports.besideLinux() && tied.contains(keyOf(route))) {
      dumpAgain.run();
    } else {
      // A route that is dead now may have been live, and so installed, when it was added.
      send(Op.DELETE_EXACT, route, translator.translate(route, route.metric()));
    }
  }

  private @Nullable RouteMessage followed(Message message, boolean present) {
    RouteMessage route = RouteMessage.decode(message);
    if (route == null || !tables.contains(route.table()) || LocalScope.isLinkOnly(route.prefix())) {
      return null;
    }
    if (ports.besideLinux() && (route.source() != null || route.tos() != 0)) {
      // One stand-in, ahead of the prefix's other routes, serves all such. Only a dump tells when
      // it may go.
      dumpAgainIf(!present);
      leaveToLinux(
          route,
          keyOf(route).attributes().withTos(0).withMetric(0xFFFF_FFFFL).withDistance(0),
          Refusal.SELECTIVE);
      return null;
    }
    if (ports.besideLinux() && present) {
      silent.routeAdded(route, RouteDependencies.decode(message));
    }
    if (ports.besideLinux() && route.table() == TableIds.MAIN && route.target().endsAtHost()) {
      // Outside a VRF, the program looks for a martian source in the local table alone.
      dumpAgainIf(!present);
      RouteAttributes key =
          keyOf(route).attributes().withTable(TableIds.LOCAL).withMetric(0xFFFF_FFFEL);
      Route standIn =
          new Route(
              route.prefix(),
              requireNonNull(translator.refused(key, Refusal.FOR_HOST).attributes()));
      feed.add(Change.put(standIn));
    }
    Refusal refusal = RouteTranslator.refusalOfKey(route);
    if (refusal != null && present) {
      feed.refusals.count(refusal, route.prefix());
    } else if (refusal == null && route.source() != null) {
      feed.add(RouteTranslator.standInForSource(route, route.metric(), present, feed.refusals));
      // Linux may have more routes for these sources.
      dumpAgainIf(!present);
      return null;
    }
    return refusal == null ? route : null;
  }

  private void leaveToLinux(RouteMessage route, RouteAttributes key, Refusal why) {
    Route standIn =
        new Route(route.prefix(), requireNonNull(translator.refused(key, why).attributes()));
    feed.refusals.count(why, route.prefix());
    feed.add(Change.put(standIn));
  }

  private static Route keyOf(RouteMessage route) {
    return new Route(route.prefix(), RouteTranslator.keyOf(route, route.metric()));
  }

  private RouteTranslator.Result translate(RouteMessage route) {
    RouteTranslator.Result result = translator.translate(route, route.metric());
    if (result.refusal() != null
        && route.table() != KernelPath.LOCAL_TABLE
        && !route.target().isForHost()) {
      feed.refusals.count(result.refusal(), route.prefix());
    }
    objects.countIfRefused(result.nexthopId(), route.prefix());
    return result;
  }

  /** A route whose next hops are all dead is named by its key alone. */
  private void send(Op op, RouteMessage message, RouteTranslator.Result result) {
    RouteAttributes attributes = result.attributes();
    Route route = attributes == null ? keyOf(message) : new Route(message.prefix(), attributes);
    feed.add(new Change(op, route, objects.group(result.nexthopId())));
  }

  private int putObject(Message message) {
    NexthopMessage object = NexthopMessage.decode(message);
    ChangeQueue.Unit unit = new ChangeQueue.Unit();
    silent.needDumpFor(object.target().hops());
    objects.put(object, unit);
    feed.add(unit);
    return object.id();
  }

  private void removeObject(int id) {
    ChangeQueue.Unit unit = new ChangeQueue.Unit();
    objects.remove(id, unit);
    feed.add(unit);
  }

  /**
   * Whether a link that we knew has changed in a way that may have removed routes or next-hop
   * objects.
   */
  private boolean linkChanged(Message message) {
    LinkMessage link = LinkMessage.decode(message);
    if (link == null) {
      return false;
    }
    boolean deleted = message.type() == LinkMessage.DELETE;
    LinkMessage old = deleted ? links.remove(link.index()) : links.put(link.index(), link);
    if (old == null) {
      return false;
    } else if (silent.needsDump(link.index())) {
      return deleted
          || old.enabled() != link.enabled()
          || old.running() != link.running()
          || !old.name().equals(link.name());
    } else if (deleted || !link.enabled()) {
      silent.takeRoutes(link.index(), Set.of(Family.values())).forEach(this::deleted);
    }
    return false;
  }

  /** Whether an IPv4 address has come or gone in a way that only a dump can follow. */
  private boolean addressChanged(Message message, boolean present) {
    AddressMessage address = AddressMessage.decode(message);
    if (address == null || address.address().family() != Family.IPV4) {
      return false;
    }
    boolean isOnly = silent.addressChanged(address, present);
    if (present) { // A first address revives the dead members of multipath routes.
      return ports.besideLinux()
          ? isOnly && silent.needsDump(address.ifindex())
          : ports.byIndex().containsKey(address.ifindex());
    } else if (isOnly && !silent.needsDump(address.ifindex())) {
      silent.takeRoutes(address.ifindex(), Set.of(Family.IPV4)).forEach(this::deleted);
    }
    return (isOnly && silent.needsDump(address.ifindex()))
        || silent.isRouteSource(address.address());
  }

  private void dumpAgainIf(boolean condition) {
    if (condition) {
      dumpAgain.run();
    }
  }
}
