package dev.trieway.control.admin.handler;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.annotation.JsonProperty;
import dev.trieway.config.Config;
import dev.trieway.config.PortConfig;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.admin.Call;
import dev.trieway.control.admin.Handlers;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.base.Failure;
import dev.trieway.control.firewall.FirewallModel;
import dev.trieway.control.host.Host;
import dev.trieway.control.netlink.NeighborMessage;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.nexthop.Gateway;
import dev.trieway.control.routing.nexthop.Neighbor;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.XdpEligibility;
import dev.trieway.forwarder.ip.MacAddress;
import dev.trieway.forwarder.kernel.KernelPath;
import dev.trieway.forwarder.port.PortSettings;
import dev.trieway.forwarder.port.XdpHook;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The router's side of {@code port show}, {@code port program} and {@code neighbor show}. */
public record HostHandlers(ControlLoop loop, Routing routing, Dataplane dataplane, Host host) {
  public static final Call<Call.Nothing, PortRow> PORTS =
      new Call<>("port.show", Call.Nothing.class, PortRow.class);

  /**
   * The state is "up", "down", or "absent" while the port's interface does not exist.
   *
   * @param xdpMode on an open {@code xdp} port, "native" if the driver runs a program. Else it is
   *     "packet", for a packet socket, or beside Linux "none".
   * @param notInKernel on such a port, why each part of its traffic is not on the kernel path
   */
  public record PortRow(
      String name,
      String type,
      @JsonProperty("interface") @Nullable String device,
      String state,
      @Nullable String mac,
      int mtu,
      String table,
      List<String> addresses,
      @Nullable String xdpMode,
      List<String> notInKernel) {}

  /** It takes a port's name. */
  public static final Call<String, ProgramRow> PROGRAMS =
      new Call<>("port.program", String.class, ProgramRow.class);

  /**
   * One of the programs that a port's frames meet.
   *
   * @param verified how many instructions the verifier walked, if that is known
   */
  public record ProgramRow(
      String role,
      int instructions,
      int stackBytes,
      @Nullable Integer verified,
      List<String> listing) {}

  public static final Call<Call.Nothing, NeighborRow> NEIGHBORS =
      new Call<>("neighbor.show", Call.Nothing.class, NeighborRow.class);

  /** The state is "static" for a neighbour from the config, and else as {@code ip neigh} has it. */
  public record NeighborRow(
      Address address, String port, @Nullable String mac, String state, boolean gateway) {}

  public void register(Handlers handlers) {
    handlers.list(PORTS, _ -> ports());
    handlers.list(PROGRAMS, this::programs);
    handlers.list(NEIGHBORS, _ -> neighbors(host.links().neighborEntries()));
  }

  private List<PortRow> ports() {
    Config config = host.config();
    Map<Integer, String> portsByIndex = host.links().portsByIndex();
    String noLease = host.lease().whyExpired();
    FirewallModel firewall = host.firewall();
    List<PortRow> rows = new ArrayList<>();
    for (PortConfig own : config.ports()) {
      Port port = dataplane.port(own.name());
      PortSettings settings = port == null ? PortSettings.DEFAULTS : port.settings();
      boolean absent = own.linuxInterface() != null && !portsByIndex.containsValue(own.name());
      XdpHook hook = port == null ? null : port.driver().hook();
      String otherMode = config.forwarding().besideLinux() ? "none" : "packet";
      List<String> reasons = port == null || hook == null ? List.of() : reasons(port, firewall);
      rows.add(
          new PortRow(
              own.name(),
              own.type().keyword(),
              own.linuxInterface(),
              absent ? "absent" : port != null && port.isUp() ? "up" : "down",
              text(settings.mac().bits()),
              settings.mtu(),
              TableIds.name(port == null ? own.table() : settings.table()),
              settings.addresses().stream().map(Object::toString).toList(),
              hook == null ? null : hook.isNative() ? "native" : otherMode,
              noLease == null ? reasons : XdpEligibility.none(noLease).reasons()));
    }
    return rows;
  }

  private static List<String> reasons(Port port, @Nullable FirewallModel firewall) {
    XdpEligibility own = port.effectiveEligibility();
    if (firewall == null || !firewall.host().besideLinux()) {
      return own.reasons();
    }
    return new XdpEligibility(
            own.noIpv4() != null ? own.noIpv4() : firewall.obstacle(Family.IPV4),
            own.noIpv6() != null ? own.noIpv6() : firewall.obstacle(Family.IPV6),
            own.noOutput(),
            own.mtu(),
            own.limits())
        .reasons();
  }

  private List<ProgramRow> programs(String name) {
    TapHandlers.checkPort(dataplane, name);
    Port port = requireNonNull(dataplane.port(name));
    List<KernelPath.ProgramListing> programs = port.programs();
    if (programs.isEmpty()) {
      throw Failure.failed(
          "port " + name + " is " + String.join("; ", port.effectiveEligibility().reasons()));
    }
    return programs.stream()
        .map(program ->
            new ProgramRow(
                program.role(),
                program.listing().instructions(),
                program.listing().stackBytes(),
                program.verified() == 0 ? null : program.verified(),
                program.listing().lines()))
        .toList();
  }

  private Collection<NeighborRow> neighbors(Map<Gateway, NeighborMessage> kernel) {
    Set<Gateway> gateways = loop.call(() -> routing.nextHops().gateways());
    Map<Gateway, NeighborRow> rows =
        new TreeMap<>(Comparator.comparing(Gateway::port).thenComparing(Gateway::address));
    kernel.forEach((key, entry) -> {
      String state = entry.state().name().toLowerCase(Locale.ROOT);
      rows.put(key, row(key, entry.mac(), state, gateways));
    });
    for (Neighbor neighbor : loop.call(() -> routing.nextHops().neighbors())) {
      if (neighbor.isStatic()) {
        Gateway key = new Gateway(neighbor.port(), neighbor.address());
        rows.put(key, row(key, neighbor.mac().bits(), "static", gateways));
      }
    }
    return rows.values();
  }

  private static NeighborRow row(Gateway key, long mac, String state, Set<Gateway> gateways) {
    return new NeighborRow(key.address(), key.port(), text(mac), state, gateways.contains(key));
  }

  private static @Nullable String text(long mac) {
    return mac == 0 ? null : new MacAddress(mac).toString();
  }
}
