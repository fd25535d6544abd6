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
 * Turns on an interface's IPv6 {@code forwarding}, which sets the Router flag of its neighbour
 * advertisements. The host must keep the routes that it has learned from router advertisements.
 * Linux drops them at that moment, except on interfaces whose {@code accept_ra} is 2, so that is
 * set meanwhile.
 */
final class RouterFlags {
  private static final int PROTOCOL_RA = 9;
  private static final int UNLESS_FORWARDING = 1;
  private static final int ALWAYS = 2;

  private final NetlinkSocket kernel;

  /**
   * The interfaces with such routes and an {@code accept_ra} of 1. It is read once for each config.
   */
  private @Nullable Set<String> raDevices;

  RouterFlags(NetlinkSocket kernel) {
    this.kernel = kernel;
  }

  /**
   * Sets the flag, unless the interface has routes from advertisements, which it would stop
   * learning.
   */
  void set(String device) {
    Sysctl forwarding = Sysctl.forwarding(Family.IPV6, device);
    try {
      if (forwarding.exists() && !forwarding.isOn() && !raDevices().contains(device)) {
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

  /** Clears the flag, unless forwarding has since been turned on for all interfaces. */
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
    raDevices = null;
  }

  private void setAcceptRa(int value) throws IOException {
    for (String device : raDevices()) {
      acceptRa(device).set(value);
    }
  }

  private Set<String> raDevices() throws IOException {
    if (raDevices == null) {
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
      raDevices = found;
    }
    return raDevices;
  }

  private static Sysctl acceptRa(String device) {
    return new Sysctl(Family.IPV6, device, "accept_ra");
  }
}
