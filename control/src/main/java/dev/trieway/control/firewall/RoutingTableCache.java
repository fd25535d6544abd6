package dev.trieway.control.firewall;

import dev.trieway.config.route.TableIds;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.RouteMessage;
import dev.trieway.control.netlink.RouteTarget;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntConsumer;

/**
 * The routes that rules depend on, from Linux's tables other than main. It serves one compilation,
 * and dumps each table on first use.
 */
public final class RoutingTableCache {
  /** A table with more routes is taken to cover every address. */
  static final int MAX_ROUTES = 4096;

  private static final int MAX_LOCAL_ROUTES = 1 << 20;

  private final IntConsumer watch;
  private final Map<List<Integer>, List<RouteMessage>> read = new HashMap<>();

  /**
   * {@code watch} is told of a table before it is read, so that it can subscribe to its changes.
   */
  public RoutingTableCache(IntConsumer watch) {
    this.watch = watch;
  }

  /** {@return the prefixes of a table's routes, or only of those that end at the host} */
  List<Prefix> covered(Family family, int table, boolean onlyForHost) {
    List<RouteMessage> routes = routes(family, table, MAX_ROUTES + 1);
    if (routes.size() > MAX_ROUTES) {
      return List.of(Prefix.all(family));
    }
    return routes.stream()
        .filter(route -> !onlyForHost || route.target().endsAtHost())
        .map(RouteMessage::prefix)
        .toList();
  }

  /**
   * {@return the prefixes in the local table whose type is local, or else those of any other type}
   */
  List<Prefix> ownAddresses(Family family, boolean local) {
    return routes(family, TableIds.LOCAL, MAX_LOCAL_ROUTES).stream()
        .filter(route -> local == (route.target().type() == RouteTarget.LOCAL))
        .map(RouteMessage::prefix)
        .toList();
  }

  private List<RouteMessage> routes(Family family, int table, int most) {
    return read.computeIfAbsent(
        List.of(family.bits(), table),
        _ -> {
          try {
            watch.accept(table);
            return NetlinkSocket.listFirst(
                NetlinkSocket.Service.ROUTE,
                most,
                "the routes",
                out -> RouteMessage.requestDump(out, family, table),
                RouteMessage::decode);
          } catch (IOException e) {
            throw new UncheckedIOException(e);
          }
        });
  }
}
