package dev.trieway.control.host.interfaces;

import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.port.PortSettings.ReversePath;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The settings by which Linux forwards on one interface. */
public record LinuxForwarding(String device) {
  /** {@return why Linux does not forward this family from the interface, or null if it does} */
  public @Nullable String whyNotForwarding(Family family) {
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

  /** {@return the sysctls that are on and make Linux forward on any of these interfaces} */
  public static List<Sysctl> enabledSysctls(List<String> devices) {
    List<Sysctl> switches =
        new ArrayList<>(
            List.of(Sysctl.forwarding(Family.IPV4, "all"), Sysctl.forwarding(Family.IPV6, "all")));
    boolean everywhere = switches.getFirst().isOn();
    for (String device : devices) {
      switches.add(new Sysctl(Family.IPV6, device, "force_forwarding"));
      if (!everywhere) {
        switches.add(Sysctl.forwarding(Family.IPV4, device));
      }
    }
    return switches.stream().filter(Sysctl::isOn).toList();
  }

  /** {@return the warning about such a sysctl, for a router without {@code beside_linux}} */
  public static String warning(Sysctl on) {
    String key =
        on.equals(Sysctl.forwarding(Family.IPV4, "all")) ? "net.ipv4.ip_forward" : on.toString();
    return "the kernel's %s forwarding is on, but Trieway is the only router on its ports, and Linux forwards nothing that comes in by them; set beside_linux = true, or run: sysctl -w %s=0"
        .formatted(on.family(), key);
  }

  /**
   * {@return the {@code rp_filter} mode} Linux uses the higher of the interface's value and that of
   * {@code all}.
   */
  public ReversePath reversePath() {
    int own = new Sysctl(Family.IPV4, device, "rp_filter").value();
    return switch (Math.max(own, new Sysctl(Family.IPV4, "all", "rp_filter").value())) {
      case 0 -> ReversePath.OFF;
      case 1 -> ReversePath.STRICT;
      default -> ReversePath.LOOSE;
    };
  }

  /**
   * {@return the check in effect} On an interface without an IPv4 address, Linux's loose check acts
   * as a strict one.
   */
  public ReversePath reversePath(LinkMessage link, InterfaceTable interfaces) {
    ReversePath check = reversePath();
    return check == ReversePath.LOOSE
            && interfaces.addressesOf(link).stream()
                .noneMatch(own -> own.address().family() == Family.IPV4)
        ? ReversePath.STRICT
        : check;
  }

  /** {@return the IPv6 MTU, which may be below the interface's MTU} */
  public int ipv6Mtu() {
    int mtu = new Sysctl(Family.IPV6, device, "mtu").value();
    return mtu == 0 ? Integer.MAX_VALUE : mtu;
  }
}
