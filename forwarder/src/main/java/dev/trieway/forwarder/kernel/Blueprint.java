package dev.trieway.forwarder.kernel;

import dev.trieway.fib.Family;
import dev.trieway.forwarder.firewall.AddressField;
import dev.trieway.forwarder.firewall.FirewallTable;
import dev.trieway.forwarder.flow.FlowTable;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.observe.PacketFilter;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.table.Area;
import dev.trieway.forwarder.table.Layout;
import dev.trieway.forwarder.table.Tallies;
import java.util.EnumMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * All that a program is made from. It names no port, so ports with equal blueprints share a
 * program.
 *
 * @param tries those of the tables of the port and its sub-ports. Without any the program only
 *     filters.
 * @param besideLinux whether Linux forwards what is handed over
 * @param linuxLocal beside Linux, the tries of its local table, once there are any
 * @param hostDestinations beside Linux, those of {@link HostDestinations} if there is a filter
 * @param filters null if neither the port nor a sub-port has a filter
 * @param mssClamps null if no port has a clamp
 * @param firewall null if Linux's would accept everything
 * @param flows null unless Trieway is beside Linux
 * @param taps null while nobody looks at packets
 */
record Blueprint(
    Records records,
    Map<Integer, Tries> tries,
    boolean besideLinux,
    @Nullable Tries linuxLocal,
    @Nullable Tries hostDestinations,
    @Nullable Filters filters,
    @Nullable PolicyTable mssClamps,
    @Nullable Rules firewall,
    @Nullable Flows flows,
    @Nullable Taps taps) {
  /** The policy's table, and where its tries lie at one moment. */
  record Filters(PolicyTable table, Map<Family, Area> sources, Map<Family, Area> destinations) {
    static Filters of(PolicyTable table) {
      return new Filters(table, table.sources.areas(), table.destinations.areas());
    }
  }

  /** The firewall's table, and where its tries lie at one moment. */
  record Rules(FirewallTable table, Map<AddressField, Map<Family, Area>> tries) {
    static Rules of(FirewallTable table) {
      Map<AddressField, Map<Family, Area>> tries = new EnumMap<>(AddressField.class);
      table.addresses.forEach((field, column) -> tries.put(field, column.tries.areas()));
      return new Rules(table, tries);
    }
  }

  /** With {@code ownHash}, only translated packets need Linux's member of a multipath route. */
  record Flows(FlowTable table, boolean ownHash) {}

  record Tries(Area ipv4, Area ipv6) {
    Area of(Family family) {
      return family == Family.IPV4 ? ipv4 : ipv6;
    }
  }

  /** Where the flat tables lie at one moment. */
  record Records(
      Area lists,
      Area blocks,
      Area adjacencies,
      Area ports,
      Tallies.Sheet adjacencyRows,
      Tallies.Sheet portRows) {
    static Records of(Layout layout) {
      return new Records(
          layout.lists().area(),
          layout.blocks().area(),
          layout.adjacencies().area(),
          layout.ports().area(),
          layout.adjacencyTallies().sheet(),
          layout.portTallies().sheet());
    }
  }

  /**
   * The ring that gets the copies, the filters, each with the number of its port or -1, and the
   * greatest {@link Tap#drawsBelow}.
   */
  record Taps(Descriptor ring, Map<PacketFilter, Integer> filters, long drawsBelow) {}

  /** {@return whether the packets of some family need a flow} */
  boolean hasConnections() {
    return flows != null && firewall != null && !firewall.table.firewall.stateful().isEmpty();
  }

  Blueprint withoutTaps() {
    return new Blueprint(
        records,
        tries,
        besideLinux,
        linuxLocal,
        hostDestinations,
        filters,
        mssClamps,
        firewall,
        flows,
        null);
  }

  /** {@return the plan of a program that filters, and hands over all that it does not drop} */
  Blueprint onlyFiltering() {
    return new Blueprint(
        records, Map.of(), besideLinux, null, hostDestinations, filters, null, null, null, null);
  }
}
