package dev.trieway.config.route;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Everything about a route but its prefix. Loaders hand out one instance for many routes, so a
 * consumer may try identity before {@code equals}.
 *
 * @param nextHops several for ECMP; none for a discard route, or for a bare or labelled prefix
 * @param backup takes over when all of {@code nextHops} are dead
 * @param tos the byte that packets must have, its two ECN bits aside; 0 matches every packet
 * @param metric from 0 to 2^32 - 1; the lowest wins
 * @param distance from 0 to 255, or {@link #SOURCE_DISTANCE}; the lowest wins, before the metric
 * @param table see {@link TableIds}
 * @param mtu the longest packet that may leave by it, or 0 for the port's MTU
 * @param label opaque text that stands in the place of a next hop, such as an AS number
 */
public record RouteAttributes(
    RouteType type,
    List<NextHop> nextHops,
    @Nullable NextHop backup,
    int tos,
    long metric,
    int distance,
    int table,
    int mtu,
    @Nullable String label) {
  /** The route has the distance of the source that it came from. */
  public static final int SOURCE_DISTANCE = -1;

  /** The distance of the sources that the operator writes to. */
  public static final int STATIC_DISTANCE = 1;

  public static final int MAX_NEXT_HOPS = 256;
  public static final long MAX_METRIC = 0xffff_ffffL;

  /** A prefix alone: unicast, in the main table, with no next hop. */
  public static final RouteAttributes BARE = of(RouteType.UNICAST);

  public RouteAttributes {
    nextHops = List.copyOf(nextHops);
    if (nextHops.size() > MAX_NEXT_HOPS) {
      throw new IllegalArgumentException("a route has at most " + MAX_NEXT_HOPS + " next hops");
    }
    if ((tos & ~0xfc) != 0) {
      throw new IllegalArgumentException(
          "tos is the whole byte, DSCP times 4, so it is a multiple of 4 up to 252, not " + tos);
    }
    if (metric < 0 || metric > MAX_METRIC) {
      throw new IllegalArgumentException("a metric is from 0 to " + MAX_METRIC + ", not " + metric);
    }
    if (distance < SOURCE_DISTANCE || distance > 255) {
      throw new IllegalArgumentException("a distance is from 0 to 255, not " + distance);
    }
  }

  /** {@return a route of this type in the main table, with no next hop} */
  public static RouteAttributes of(RouteType type) {
    return new RouteAttributes(
        type, List.of(), null, 0, 0, SOURCE_DISTANCE, TableIds.MAIN, 0, null);
  }

  /** {@return a unicast route in the main table} */
  public static RouteAttributes to(NextHop... nextHops) {
    return BARE.withNextHops(List.of(nextHops));
  }

  /** {@return whether this is a bare or labelled prefix, which says nowhere to send packets} */
  public boolean lacksNextHop() {
    return type == RouteType.UNICAST && nextHops.isEmpty();
  }

  /** {@return the first gateway, else the port, the label or the route type, else {@code -}} */
  public String target() {
    if (!nextHops.isEmpty()) {
      return nextHops.getFirst().target();
    }
    if (label != null) {
      return label;
    }
    return type == RouteType.UNICAST ? "-" : type.toString();
  }

  /**
   * {@return the route to install in place of one that is refused: unreachable, with the cause as
   * its label}
   */
  public RouteAttributes standingIn(String cause) {
    return new RouteAttributes(
        RouteType.UNREACHABLE, List.of(), null, tos, metric, distance, table, 0, cause);
  }

  /**
   * {@return why the route that this {@linkplain #standingIn stands in} for was refused, or null}
   */
  public @Nullable String refusal() {
    return type == RouteType.UNREACHABLE ? label : null;
  }

  public RouteAttributes withType(RouteType type) {
    return new RouteAttributes(type, nextHops, backup, tos, metric, distance, table, mtu, label);
  }

  public RouteAttributes withNextHops(List<NextHop> nextHops) {
    return new RouteAttributes(type, nextHops, backup, tos, metric, distance, table, mtu, label);
  }

  public RouteAttributes withBackup(@Nullable NextHop backup) {
    return new RouteAttributes(type, nextHops, backup, tos, metric, distance, table, mtu, label);
  }

  public RouteAttributes withTos(int tos) {
    return new RouteAttributes(type, nextHops, backup, tos, metric, distance, table, mtu, label);
  }

  public RouteAttributes withMetric(long metric) {
    return new RouteAttributes(type, nextHops, backup, tos, metric, distance, table, mtu, label);
  }

  public RouteAttributes withDistance(int distance) {
    return new RouteAttributes(type, nextHops, backup, tos, metric, distance, table, mtu, label);
  }

  public RouteAttributes withTable(int table) {
    return new RouteAttributes(type, nextHops, backup, tos, metric, distance, table, mtu, label);
  }

  /** An MTU above 65,535 limits no IP packet, and is stored as 0. */
  public RouteAttributes withMtu(long bytes) {
    return new RouteAttributes(
        type,
        nextHops,
        backup,
        tos,
        metric,
        distance,
        table,
        bytes > 0xffff ? 0 : (int) bytes,
        label);
  }

  public RouteAttributes withLabel(@Nullable String label) {
    return new RouteAttributes(type, nextHops, backup, tos, metric, distance, table, mtu, label);
  }
}
