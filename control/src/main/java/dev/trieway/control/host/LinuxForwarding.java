package dev.trieway.control.host;

import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.port.PortSettings.ReversePath;
import org.jspecify.annotations.Nullable;

/** The settings by which Linux forwards on one interface. */
record LinuxForwarding(String device) {
  /** {@return why Linux does not forward what comes in, or null} */
  @Nullable String lack(Family family) {
    Sysctl forwarding = Sysctl.forwarding(family, family == Family.IPV4 ? device : "all");
    if (family == Family.IPV4) {
      if (forwarding.isOn() && Sysctl.read("net/ipv4/ip_forward_use_pmtu") != 0) {
        return "net.ipv4.ip_forward_use_pmtu is on, and Trieway has no path MTUs";
      }
      return forwarding.isOn() ? null : forwarding + " is 0";
    }
    Sysctl disabled = new Sysctl(family, device, "disable_ipv6");
    if (!disabled.exists() || disabled.isOn()) {
      return "Linux has no IPv6 on " + device;
    }
    return forwarding.isOn() || new Sysctl(family, device, "force_forwarding").isOn()
        ? null
        : forwarding + " is 0";
  }

  /** Linux takes the greater of the interface's number and that for all. */
  ReversePath reversePath() {
    int own = new Sysctl(Family.IPV4, device, "rp_filter").value();
    return switch (Math.max(own, new Sysctl(Family.IPV4, "all", "rp_filter").value())) {
      case 0 -> ReversePath.OFF;
      case 1 -> ReversePath.STRICT;
      default -> ReversePath.LOOSE;
    };
  }

  /** {@return the check in effect} Without an IPv4 address, a loose one is strict. */
  ReversePath reversePath(LinkMessage link, HostTables tables) {
    ReversePath check = reversePath();
    boolean hasAddress =
        tables.addressesOf(link).stream().anyMatch(own -> own.address().family() == Family.IPV4);
    return check == ReversePath.LOOSE && !hasAddress ? ReversePath.STRICT : check;
  }

  /** It may be below the interface's. */
  int ipv6Mtu() {
    int mtu = new Sysctl(Family.IPV6, device, "mtu").value();
    return mtu == 0 ? Integer.MAX_VALUE : mtu;
  }
}
