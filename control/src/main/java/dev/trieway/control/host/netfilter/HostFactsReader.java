package dev.trieway.control.host.netfilter;

import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.PortType;
import dev.trieway.control.firewall.HostFacts;
import dev.trieway.control.host.interfaces.InterfaceTable;
import dev.trieway.control.host.interfaces.LinuxForwarding;
import dev.trieway.control.host.interfaces.StackedDevices;
import dev.trieway.control.host.ports.LinuxForwardingBlocker;
import dev.trieway.control.host.xdp.BesideLinuxCheck;
import dev.trieway.control.netlink.IpsecPolicies;
import dev.trieway.control.netlink.LinkMessage;
import dev.trieway.control.netlink.NetfilterHooks;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.RoutingRule;
import dev.trieway.control.netlink.RuleMessage;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.firewall.Firewall;
import dev.trieway.forwarder.firewall.PacketField;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.LegacyFirewall;
import dev.trieway.forwarder.port.PortSettings.ReversePath;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.ToIntFunction;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/** Gathers the {@link HostFacts} for a config's ports. One thread uses it. */
final class HostFactsReader implements AutoCloseable {
  /** The numbers of macvlans count down from here, so that they differ from every port's number. */
  private static final int LAST_MACVLAN = PacketField.NO_DEVICE - 1;

  /**
   * Matches the hook functions of nftables, iptables, connection tracking and the security modules.
   */
  private static final Pattern KNOWN_HOOKS =
      Pattern.compile(
          "(nft_|nf_nat_|nf_confirm|nf_route_|ipv[46]_|ip6?t_do_table|ip6?table_|ip_sabotage|selinux_|apparmor_|smack_).*");

  private final NetlinkSocket kernel = NetlinkSocket.forRequests();
  private final @Nullable NetlinkSocket xfrm =
      NetlinkSocket.openIfPresent(NetlinkSocket.Service.XFRM);
  private final @Nullable NetlinkSocket netfilter =
      NetlinkSocket.openIfPresent(NetlinkSocket.Service.NETFILTER);
  private final ToIntFunction<String> portNumbers;
  private boolean listsHooks = true;

  /** The interfaces as of the last {@link #read}. */
  InterfaceTable interfaces = new InterfaceTable();

  HostFactsReader(ToIntFunction<String> portNumbers) throws IOException {
    this.portNumbers = portNumbers;
  }

  HostFacts read(Config config) throws IOException {
    interfaces = InterfaceTable.read(kernel);
    List<RoutingRule> rules =
        kernel.list(
            "the routing rules",
            RuleMessage::requestDump,
            message ->
                Optional.ofNullable(RuleMessage.decode(message))
                        .filter(LinuxForwardingBlocker::isOurs)
                        .isPresent()
                    ? null
                    : RoutingRule.decode(message));
    Set<String> named = rules.stream().map(RoutingRule::input).collect(Collectors.toSet());
    Map<String, Integer> linkNames = new HashMap<>();
    for (LinkMessage link : interfaces.links()) {
      Stream.concat(Stream.of(link.name()), link.altNames().stream())
          .filter(named::contains)
          .forEach(name -> linkNames.put(name, link.index()));
    }
    return new HostFacts(
        config.forwarding().besideLinux(),
        config.forwarding().bypassFirewall(),
        devices(config),
        linkNames,
        rules,
        xfrm == null ? Set.of() : IpsecPolicies.read(xfrm),
        Stream.concat(legacyTables().stream(), otherHooks().stream()).toList(),
        Set.of());
  }

  /** {@return facts that name only the ports, for when Linux does not answer} */
  HostFacts withoutLinux(Config config) {
    List<HostFacts.Device> devices =
        config.ports().stream()
            .map(port -> withoutLink(port, port.linuxInterface() != null))
            .toList();
    return new HostFacts(
        config.forwarding().besideLinux(),
        false,
        devices,
        Map.of(),
        List.of(),
        Set.of(),
        List.of(),
        Set.of());
  }

  private HostFacts.Device withoutLink(PortConfig port, boolean isInput) {
    return new HostFacts.Device(
        portNumbers.applyAsInt(port.name()),
        port.name(),
        null,
        isInput,
        Set.of(),
        0,
        false,
        false,
        List.of(),
        Map.of());
  }

  /**
   * {@return the tables of iptables-legacy that see transit} Their changes send no notification.
   */
  static List<HostFacts.Unreadable> legacyTables() {
    List<HostFacts.Unreadable> found = new ArrayList<>();
    for (LegacyFirewall firewall : LegacyFirewall.values()) {
      for (String table : firewall.transitTables()) {
        found.add(
            new HostFacts.Unreadable(
                Set.of(firewall == LegacyFirewall.IPV4 ? Family.IPV4 : Family.IPV6),
                "the table %s of %s; see `%s-save`, and move its rules to iptables-nft"
                    .formatted(table, firewall.command(), firewall.command()),
                table.equals("nat")));
      }
    }
    return found;
  }

  /** {@return the unknown users of netfilter's hooks} Their changes send no notification either. */
  List<HostFacts.Unreadable> otherHooks() throws IOException {
    Set<Family> both = Set.of(Family.values());
    List<HostFacts.Unreadable> found = new ArrayList<>();
    if (hasVirtualServers()) {
      found.add(new HostFacts.Unreadable(both, "IPVS; see `ipvsadm -Ln`", true));
    }
    Set<String> functions =
        netfilter != null && listsHooks ? NetfilterHooks.functions(netfilter) : null;
    listsHooks = functions != null;
    if (functions != null) {
      functions.stream()
          .filter(name -> !KNOWN_HOOKS.matcher(name).matches() && !name.startsWith("ip_vs_"))
          .forEach(name ->
              found.add(
                  new HostFacts.Unreadable(
                      both, "the netfilter hook " + name + "; see `nft list hooks`", false)));
    } else if (Bpf.hasNetfilterProgram()) {
      found.add(
          new HostFacts.Unreadable(
              both, "a BPF program on a netfilter hook; see `bpftool link`", false));
    }
    return found;
  }

  @Override
  public void close() {
    CloseHelper.closeAll(kernel, xfrm, netfilter);
  }

  /** The file has three lines of headings. */
  private static boolean hasVirtualServers() throws IOException {
    try (Stream<String> lines = Files.lines(Path.of("/proc/thread-self/net/ip_vs"))) {
      return lines.skip(3).findAny().isPresent();
    } catch (NoSuchFileException _) {
      return false;
    }
  }

  private List<HostFacts.Device> devices(Config config) throws IOException {
    boolean besideLinux = config.forwarding().besideLinux();
    BesideLinuxCheck besideLinuxCheck = new BesideLinuxCheck(config, interfaces, kernel);
    Set<String> ownNames =
        config.ports().stream()
            .map(PortConfig::linuxInterface)
            .filter(Objects::nonNull)
            .collect(Collectors.toSet());
    List<HostFacts.Device> devices = new ArrayList<>();
    int macvlans = 0;
    for (PortConfig port : config.ports()) {
      int number = portNumbers.applyAsInt(port.name());
      PortConfig root = config.rootOf(port);
      boolean isInput =
          root.type() instanceof PortType.Packet || root.type() instanceof PortType.Xdp;
      // A sub-port without a device of its own is subject to its trunk's rules.
      LinkMessage link = interfaces.linkOf(port.linuxInterface() != null ? port : root);
      if (link == null) {
        devices.add(withoutLink(port, isInput));
        continue;
      }
      Set<LinkMessage> traversed = StackedDevices.traversedBy(link, interfaces);
      List<Firewall.VirtualMac> membersMacs =
          link.info().kind().equals("bridge")
              ? interfaces.membersOf(link).stream()
                  .map(member ->
                      new Firewall.VirtualMac(number, new MacAddress(member.mac()), number))
                  .toList()
              : List.of();
      boolean skipsEgressHook =
          isInput && (root.type() instanceof PortType.Xdp || port.type() instanceof PortType.Vlan);
      devices.add(device(number, link, isInput, traversed, skipsEgressHook, membersMacs, Map.of()));
      for (LinkMessage macvlan :
          port.linuxInterface() == null ? List.<LinkMessage>of() : interfaces.macvlansOn(link)) {
        if (macvlan.running()
            && !ownNames.contains(macvlan.name())
            && macvlans < Firewall.MAX_VIRTUAL_MACS) {
          int own = LAST_MACVLAN - macvlans++;
          List<Firewall.VirtualMac> mac =
              List.of(new Firewall.VirtualMac(number, new MacAddress(macvlan.mac()), own));
          devices.add(
              device(
                  own,
                  macvlan,
                  isInput,
                  traversed,
                  false,
                  mac,
                  besideLinux ? inputObstacles(macvlan, link, besideLinuxCheck) : Map.of()));
        }
      }
    }
    return devices;
  }

  private HostFacts.Device device(
      int number,
      LinkMessage link,
      boolean isInput,
      Set<LinkMessage> traversed,
      boolean skipsEgressHook,
      List<Firewall.VirtualMac> macs,
      Map<Family, String> inputObstacles) {
    LinkMessage vrf = interfaces.vrfOf(link);
    return new HostFacts.Device(
        number,
        link.name(),
        link,
        isInput,
        traversed.stream()
            .filter(other -> !other.equals(link))
            .map(LinkMessage::name)
            .collect(Collectors.toSet()),
        vrf == null ? 0 : vrf.index(),
        skipsEgressHook,
        new LinuxForwarding(link.name()).reversePath() != ReversePath.OFF,
        macs,
        inputObstacles);
  }

  /**
   * {@return why each family's input on a macvlan must be left to Linux} The program applies the
   * port's settings to a macvlan's frames, so the macvlan's own must be no stricter.
   */
  private Map<Family, String> inputObstacles(
      LinkMessage macvlan, LinkMessage port, BesideLinuxCheck besideLinuxCheck) throws IOException {
    LinuxForwarding linux = new LinuxForwarding(macvlan.name());
    ReversePath own = linux.reversePath(macvlan, interfaces);
    boolean asksMore =
        own == ReversePath.STRICT
            || (own == ReversePath.LOOSE
                && new LinuxForwarding(port.name()).reversePath() == ReversePath.OFF);
    String seen =
        besideLinuxCheck.trafficControl(macvlan).and(BesideLinuxCheck.tcxLimits(macvlan)).input();
    Map<Family, String> reasons = new EnumMap<>(Family.class);
    for (Family family : Family.values()) {
      String why =
          asksMore && family == Family.IPV4
              ? "its rp_filter asks more than the port's"
              : linux.whyNotForwarding(family);
      String first = seen != null ? seen : why;
      if (first != null) {
        reasons.put(family, first);
      }
    }
    return reasons;
  }
}
