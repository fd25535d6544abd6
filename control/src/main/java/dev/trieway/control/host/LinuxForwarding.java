package dev.trieway.control.host;

import dev.trieway.fib.Family;
import dev.trieway.forwarder.port.PortSettings.ReversePath;
import org.jspecify.annotations.Nullable;

/** The settings by which Linux forwards on one interface. */
record LinuxForwarding(String device) {
  /** {@return why Linux does not forward what comes in, or null} */
  @Nullable String lack(Family family) {
    Sysctl forwarding = Sysctl.forwarding(family, family == Family.IPV4 ? device : "all");
    if (family == Family.IPV4) {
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

  /** It may be below the interface's. */
  int ipv6Mtu() {
    int mtu = new Sysctl(Family.IPV6, device, "mtu").value();
    return mtu == 0 ? Integer.MAX_VALUE : mtu;
  }
}
