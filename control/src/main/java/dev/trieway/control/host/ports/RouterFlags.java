package dev.trieway.control.host.ports;

import dev.trieway.control.base.Log;
import dev.trieway.control.host.interfaces.Sysctl;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkHop;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.RouteMessage;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Turns an interface's IPv6 {@code forwarding} on, which sets the Router flag of its neighbour
 * advertisements. The host must keep the routes that it has from router advertisements. Linux drops
 * them all at that moment, but on interfaces whose {@code accept_ra} is 2, and this interface would
 * learn no more.
 */
final class RouterFlags {
  private static final int PROTOCOL_RA = 9;
  private static final int UNLESS_FORWARDING = 1;
  private static final int ALWAYS = 2;

  private final NetlinkSocket kernel;

  /** The interfaces that have such routes to lose. Read once for all the interfaces of a config. */
  private @Nullable Set<String> listeners;

  RouterFlags(NetlinkSocket kernel) {
    this.kernel = kernel;
  }

  /** An interface that has routes from advertisements stays a host's. */
  void set(String device) {
    Sysctl forwarding = Sysctl.forwarding(Family.IPV6, device);
    try {
      if (forwarding.exists() && !forwarding.isOn() && !listeners().contains(device)) {
        try {
          setAcceptRa(ALWAYS);
          forwarding.set(1);
        } finally {
          setAcceptRa(UNLESS_FORWARDING);
        }
      }
    } catch (IOException e) {
      Log.warn(
          "IPv6 hosts will see no router on " + device + "; run: sysctl -w " + forwarding + "=1");
    }
  }

  /** It leaves alone what has been turned on for all interfaces since. */
  static void clear(String device) {
    Sysctl forwarding = Sysctl.forwarding(Family.IPV6, device);
    try {
      if (forwarding.isOn() && !Sysctl.forwarding(Family.IPV6, "all").isOn()) {
        forwarding.set(0);
      }
    } catch (IOException e) {
      Log.warn("cannot put back " + forwarding + "; run: sysctl -w " + forwarding + "=0");
    }
  }

  void forgetRoutes() {
    listeners = null;
  }

  private void setAcceptRa(int value) throws IOException {
    for (String device : listeners()) {
      acceptRa(device).set(value);
    }
  }

  private Set<String> listeners() throws IOException {
    if (listeners == null) {
      Set<String> found = new HashSet<>();
      for (RouteMessage route :
          kernel.list(
              "the routes",
              out -> RouteMessage.requestDumpOfKind(out, Family.IPV6, 0, PROTOCOL_RA),
              RouteMessage::decode)) {
        for (NetlinkHop hop : route.target().hops()) {
          found.add(LinkMessage.of(kernel, hop.ifindex()).name());
        }
      }
      found.removeIf(device -> acceptRa(device).value() != UNLESS_FORWARDING);
      listeners = found;
    }
    return listeners;
  }

  private static Sysctl acceptRa(String device) {
    return new Sysctl(Family.IPV6, device, "accept_ra");
  }
}
