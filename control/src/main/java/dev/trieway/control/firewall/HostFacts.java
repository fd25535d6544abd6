package dev.trieway.control.firewall;

import dev.trieway.control.netlink.IpsecPolicies;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.RoutingRule;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.firewall.Firewall;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Everything besides nftables and the main routing table that decides what Linux does with a
 * transit packet.
 *
 * @param bypass whether the config says {@code bypass_firewall}
 * @param linkNames every interface's index, by each of its names
 * @param unreadable what handles transit but cannot be compiled, described for the operator
 * @param stillStateful the families whose connections Linux must go on seeing, whatever the rules
 */
public record HostFacts(
    boolean besideLinux,
    boolean bypass,
    List<Device> devices,
    Map<String, Integer> linkNames,
    List<RoutingRule> rules,
    Set<IpsecPolicies.Selector> ipsec,
    List<Unreadable> unreadable,
    Set<Family> stillStateful) {
  /**
   * A port, or a macvlan on one, as rules see it.
   *
   * @param number the port's number, or for a macvlan a number that no port has
   * @param link null if the port has no Linux interface
   * @param isInput whether its input arrives through a Linux interface, so that the firewall
   *     applies
   * @param below the interfaces that its frames pass too: a trunk, a bond's members, a macvlan's
   *     parent
   * @param vrf the index of its VRF, or 0
   * @param skipsEgressHook whether its frames bypass Linux's egress hook
   * @param checksSource whether Linux's {@code rp_filter} is on for it
   * @param inputObstacles for a macvlan, why a family's packets must be left to Linux
   */
  public record Device(
      int number,
      String name,
      @Nullable LinkMessage link,
      boolean isInput,
      Set<String> below,
      int vrf,
      boolean skipsEgressHook,
      boolean checksSource,
      List<Firewall.VirtualMac> virtualMacs,
      Map<Family, String> inputObstacles) {
    int index() {
      return link == null ? 0 : link.index();
    }

    public boolean isMacvlan() {
      return virtualMacs.stream().anyMatch(each -> each.port() != number);
    }
  }

  public HostFacts withStillStateful(Set<Family> families) {
    return new HostFacts(
        besideLinux, bypass, devices, linkNames, rules, ipsec, unreadable, families);
  }

  boolean hasBridge() {
    return devices.stream()
        .anyMatch(device -> device.link != null && device.link.info().kind().equals("bridge"));
  }

  /**
   * A packet filter that cannot be read, such as iptables-legacy. {@code bypass_firewall} does not
   * bypass one that does NAT.
   */
  public record Unreadable(Set<Family> families, String what, boolean translates) {}
}
