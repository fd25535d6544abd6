package dev.trieway.config.route;

import dev.trieway.config.problem.Terminal;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import org.jspecify.annotations.Nullable;

/** A next hop while its words are being read. */
final class NextHopBuilder {
  private @Nullable Address gateway;
  private @Nullable String spelling;
  private @Nullable String dev;
  private int weight;
  private boolean onlink;
  private boolean familyNamed;

  /** Takes an address, which may name its port as in {@code fe80::1%eth0}. */
  void gateway(String text, @Nullable Family family, boolean keepSpelling) {
    refuseSecond(gateway != null, "via");
    int zone = text.indexOf('%');
    Address address = Address.parse(zone < 0 ? text : text.substring(0, zone));
    if (family != null && address.family() != family) {
      throw new IllegalArgumentException(
          Terminal.quote(text) + " is not an " + family + " address");
    }
    if (zone >= 0) {
      dev(text.substring(zone + 1));
    }
    gateway = address;
    familyNamed = family != null;
    spelling = keepSpelling && !text.equals(address.toString()) ? text : null;
  }

  void dev(String name) {
    refuseSecond(dev != null && !dev.equals(name), "dev");
    if (name.isEmpty()) {
      throw new IllegalArgumentException("a port's name cannot be empty");
    }
    dev = name;
  }

  void weight(String text) {
    refuseSecond(weight != 0, "weight");
    weight = (int) RouteNumbers.parse("weight", text, 1, NextHop.MAX_WEIGHT);
  }

  void onlink() {
    onlink = true;
  }

  boolean isLoopback() {
    return "lo".equals(dev);
  }

  boolean isEmpty() {
    return gateway == null && dev == null && weight == 0 && !onlink;
  }

  /**
   * The family of a {@code default} route with this next hop. Only IPv4 routes print {@code via
   * inet6}.
   */
  @Nullable Family impliedFamily() {
    if (gateway == null) {
      return null;
    }
    return familyNamed ? Family.IPV4 : gateway.family();
  }

  NextHop build() {
    Address meant = NextHop.asLinuxMeans(gateway, dev).gateway();
    return new NextHop(meant, dev, Math.max(weight, 1), onlink, meant == null ? null : spelling);
  }

  private static void refuseSecond(boolean second, String word) {
    if (second) {
      throw new IllegalArgumentException(
          "'" + word + "' is given twice; start each of several next hops with 'nexthop'");
    }
  }
}
