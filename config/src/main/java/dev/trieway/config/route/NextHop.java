package dev.trieway.config.route;

import dev.trieway.fib.Address;
import dev.trieway.fib.Prefix;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A gateway, a port, or both.
 *
 * @param gateway may be IPv6 for an IPv4 route
 * @param dev the name of a port
 * @param weight this next hop's share among those of its route, from 1 to {@link #MAX_WEIGHT}
 * @param onlink whether the gateway is a neighbour on {@code dev} whatever the port's addresses
 * @param spelling the gateway as written, where that is not its canonical text; only an offline
 *     read keeps it, so a router never sees it
 */
public record NextHop(
    @Nullable Address gateway,
    @Nullable String dev,
    int weight,
    boolean onlink,
    @Nullable String spelling) {
  public static final int MAX_WEIGHT = 65_536;

  private static final Prefix LINK_LOCAL = Prefix.parse("fe80::/10");

  public NextHop {
    if (gateway == null && dev == null) {
      throw new IllegalArgumentException("a next hop needs 'via GATEWAY', 'dev PORT' or both");
    }
    if (weight < 1 || weight > MAX_WEIGHT) {
      throw new IllegalArgumentException("a weight is from 1 to " + MAX_WEIGHT + ", not " + weight);
    }
  }

  public static NextHop of(@Nullable Address gateway, @Nullable String dev) {
    return new NextHop(gateway, dev, 1, false, null);
  }

  /**
   * {@return a next hop in which the gateway 0.0.0.0 or :: beside a port means that there is none}
   */
  public static NextHop asLinuxMeans(@Nullable Address gateway, @Nullable String dev) {
    boolean unspecified = gateway != null && gateway.high() == 0 && gateway.low() == 0;
    return of(unspecified && dev != null ? null : gateway, dev);
  }

  public static NextHop via(Address gateway) {
    return of(gateway, null);
  }

  public static NextHop ofDev(String dev) {
    return of(null, dev);
  }

  /** {@return whether an address means nothing without a port} */
  public static boolean isLinkLocal(Address address) {
    return LINK_LOCAL.contains(address);
  }

  public NextHop withWeight(int weight) {
    return new NextHop(gateway, dev, weight, onlink, spelling);
  }

  public NextHop withDev(@Nullable String dev) {
    return new NextHop(gateway, dev, weight, onlink, spelling);
  }

  /** {@return the gateway as written, else the port} */
  public String target() {
    if (spelling != null) {
      return spelling;
    }
    return gateway != null ? gateway.toString() : Objects.requireNonNull(dev);
  }

  /** {@return whether this has the gateway and the port that the pattern names, if it does} */
  public boolean matches(NextHop pattern) {
    return (pattern.gateway == null || pattern.gateway.equals(gateway))
        && (pattern.dev == null || pattern.dev.equals(dev));
  }

  /** {@return {@code via GATEWAY dev PORT}} */
  @Override
  public String toString() {
    return RoutePrinter.print(this);
  }
}
