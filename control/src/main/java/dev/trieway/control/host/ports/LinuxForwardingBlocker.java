package dev.trieway.control.host.ports;

import dev.trieway.control.base.Log;
import dev.trieway.control.host.interfaces.Sysctl;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.RuleMessage;
import dev.trieway.control.netlink.TransitFilter;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * Keeps Linux from forwarding or answering the transit packets of an interface, while it still
 * looks like a router to IPv6 hosts.
 *
 * <ul>
 *   <li>A rule {@code iif NAME blackhole} in each family stands between the local table and the
 *       main one. The host's own traffic never meets it, and transit reaches no route of the
 *       kernel's.
 *   <li>A VRF has its local and other routes in one table, and comes before that rule. So two rules
 *       before the VRF's let only its host routes match, and drop the rest.
 *   <li>{@link RouterFlags} keeps the Router flag in its neighbour advertisements.
 *   <li>Where Linux sees the transit packets too, a {@link TransitFilter} drops those that the
 *       rules cannot stop.
 * </ul>
 *
 * <p>The rules outlive a killed router. Their protocol records what {@code forwarding} was before,
 * so the next router takes them over and can still put everything back.
 */
public final class LinuxForwardingBlocker {
  /**
   * Directly before the main table's rule. A rule that is added without a priority goes before the
   * lowest one, and so before ours.
   */
  private static final int PRIORITY = 32_765;

  /** This priority and the next come directly before Linux's {@code l3mdev} rule. */
  private static final int VRF_PRIORITY = 998;

  /** The protocols that mark our rules. No daemon has these numbers in iproute2's list. */
  private static final int WAS_OFF = 210;

  private static final int WAS_ON = 211;

  private final NetlinkSocket kernel;
  private final RouterFlags routerFlags;
  private final Map<String, Integer> protocols = new HashMap<>();
  private final Map<String, NetlinkSocket> filterOwners = new HashMap<>();
  private Set<RuleMessage> vrfRules = Set.of();

  /** The protocols of earlier routers' rules, by interface. It is read once for each config. */
  private @Nullable Map<String, Integer> leftovers;

  LinuxForwardingBlocker(NetlinkSocket kernel) {
    this.kernel = kernel;
    routerFlags = new RouterFlags(kernel);
  }

  public static boolean isOurs(RuleMessage rule) {
    return List.of(PRIORITY, VRF_PRIORITY, VRF_PRIORITY + 1).contains(rule.priority())
        && (rule.protocol() == WAS_OFF || rule.protocol() == WAS_ON);
  }

  public static List<RuleMessage> rules(NetlinkSocket kernel) throws IOException {
    return kernel.list("the routing rules", RuleMessage::requestDump, RuleMessage::decode);
  }

  /** Blocks Linux's forwarding on an interface. Call it again if the interface is recreated. */
  void block(String device, boolean seesTransit) throws IOException {
    CloseHelper.close(filterOwners.remove(device));
    if (seesTransit) {
      filterOptions(device);
    }
    Sysctl router = Sysctl.forwarding(Family.IPV6, device);
    if (!protocols.containsKey(device)) {
      int fresh = router.isOn() ? WAS_ON : WAS_OFF;
      protocols.put(device, Objects.requireNonNullElse(leftovers().remove(device), fresh));
    }
    for (RuleMessage rule : rulesFor(device)) {
      add(rule);
    }
    routerFlags.set(device);
  }

  /** {@return the interfaces and VRFs on which forwarding is blocked} */
  Set<String> devices() {
    return Stream.concat(
            protocols.keySet().stream(), vrfRules.stream().map(RuleMessage::inputInterface))
        .collect(Collectors.toSet());
  }

  /** Sets the Router flags again, which turning forwarding off for all interfaces clears. */
  void restoreRouterFlags() throws IOException {
    routerFlags.forgetRoutes();
    for (String device : List.copyOf(protocols.keySet())) {
      Sysctl flag = Sysctl.forwarding(Family.IPV6, device);
      if (protocols.getOrDefault(device, 0) == WAS_ON && flag.exists() && !flag.isOn()) {
        // The operator has turned it off, so it must be off again when the rules are removed.
        List<RuleMessage> old = rulesFor(device);
        protocols.put(device, WAS_OFF);
        for (RuleMessage rule : rulesFor(device)) {
          add(rule);
        }
        old.forEach(this::delete);
      }
      routerFlags.set(device);
    }
  }

  /** Blocks Linux's forwarding in exactly these VRFs. */
  void blockVrfs(Set<LinkMessage> vrfs) throws IOException {
    Set<RuleMessage> wanted = new LinkedHashSet<>();
    for (LinkMessage vrf : vrfs) {
      for (Family family : Family.values()) {
        wanted.add(
            new RuleMessage(
                family,
                VRF_PRIORITY,
                RuleMessage.LOOKUP,
                WAS_OFF,
                vrf.name(),
                vrf.info().table(),
                family.bits() - 1));
        wanted.add(RuleMessage.blackhole(family, VRF_PRIORITY + 1, WAS_OFF, vrf.name()));
      }
    }
    Set<RuleMessage> before = vrfRules;
    vrfRules = wanted;
    List.copyOf(before).reversed().stream()
        .filter(rule -> !wanted.contains(rule))
        .forEach(this::delete);
    for (RuleMessage rule : wanted) {
      if (!before.contains(rule)) {
        add(rule);
      }
    }
  }

  /** Unblocks every interface except these. */
  void retain(Set<String> devices) {
    leftovers = null;
    routerFlags.forgetRoutes();
    if (devices.isEmpty()) {
      List.copyOf(vrfRules).reversed().forEach(this::delete);
      vrfRules = Set.of();
    }
    for (String device : List.copyOf(protocols.keySet())) {
      if (!devices.contains(device)) {
        unblock(device);
      }
    }
  }

  /** Deletes one of our rules, and puts back the setting that it records. */
  static void unblock(NetlinkSocket kernel, RuleMessage rule) {
    if (rule.priority() == PRIORITY && rule.protocol() == WAS_OFF && rule.family() == Family.IPV6) {
      RouterFlags.clear(rule.inputInterface());
    }
    try {
      kernel.execute("delete our rule for " + rule.inputInterface(), rule::requestDelete);
    } catch (IOException e) {
      Log.debug(e);
    }
  }

  /** Puts back the rules that something else has deleted, as systemd-networkd does by default. */
  void restore() throws IOException {
    Set<RuleMessage> present = Set.copyOf(rules(kernel));
    List<RuleMessage> ours = new ArrayList<>(vrfRules);
    protocols.keySet().forEach(device -> ours.addAll(rulesFor(device)));
    for (RuleMessage rule : ours) {
      if (!present.contains(rule) && add(rule)) {
        Log.warn(
            "something deleted our "
                + rule.family()
                + " rule for "
                + rule.inputInterface()
                + ", and it is back; under systemd-networkd, set ManageForeignRoutingPolicyRules=no");
      }
    }
  }

  /** {@return whether the rule is new} */
  private boolean add(RuleMessage rule) throws IOException {
    try {
      kernel.execute(
          "add an " + rule.family() + " rule for " + rule.inputInterface(), rule::requestAdd);
      return true;
    } catch (LinuxException e) {
      // EAFNOSUPPORT comes from a kernel without this family, or without policy routing.
      if (e.errno() != Errno.EEXIST && e.errno() != Errno.EAFNOSUPPORT) {
        throw e;
      }
      return false;
    }
  }

  /** {@return the protocols of the rules that earlier routers left, by interface} */
  private Map<String, Integer> leftovers() throws IOException {
    if (leftovers == null) {
      Map<String, Integer> found = new HashMap<>();
      rules(kernel).stream()
          .filter(rule -> isOurs(rule) && rule.priority() == PRIORITY)
          .forEach(rule -> found.put(rule.inputInterface(), rule.protocol()));
      leftovers = found;
    }
    return leftovers;
  }

  private void filterOptions(String device) {
    try {
      NetlinkSocket owner = NetlinkSocket.open(NetlinkSocket.Service.NETFILTER);
      filterOwners.put(device, owner);
      owner.executeBatch("add an nftables filter", new TransitFilter(device)::requestAdd);
    } catch (IOException e) {
      Log.info(
          "Linux too may answer transit packets with bad options on "
              + device
              + ": "
              + e.getMessage());
    }
  }

  private void unblock(String device) {
    CloseHelper.close(filterOwners.remove(device));
    rulesFor(device).forEach(this::delete);
    protocols.remove(device);
  }

  private void delete(RuleMessage rule) {
    unblock(kernel, rule);
  }

  private List<RuleMessage> rulesFor(String device) {
    int protocol = protocols.getOrDefault(device, WAS_OFF);
    return List.of(
        RuleMessage.blackhole(Family.IPV4, PRIORITY, protocol, device),
        RuleMessage.blackhole(Family.IPV6, PRIORITY, protocol, device));
  }
}
