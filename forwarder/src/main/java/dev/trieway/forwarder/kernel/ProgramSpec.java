package dev.trieway.forwarder.kernel;

import dev.trieway.fib.Family;
import dev.trieway.forwarder.firewall.AddressField;
import dev.trieway.forwarder.firewall.FirewallTable;
import dev.trieway.forwarder.flow.FlowTable;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.observe.PacketFilter;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.table.MemoryArea;
import dev.trieway.forwarder.table.TableAreas;
import java.util.EnumMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Everything that a program is generated from. It names no port, so ports with equal specs share a
 * program.
 *
 * @param tries those of the tables of the port and its sub-ports. Without any, the program only
 *     filters.
 * @param besideLinux whether Linux forwards what is handed over
 * @param linuxLocal beside Linux, the tries of its local table, once there are any
 * @param hostDestinations beside Linux, the tries of {@link HostDestinations} if there is a filter
 * @param filters null if neither the port nor a sub-port has a filter
 * @param mssClamps null if no port has a clamp
 * @param firewall null if Linux's firewall accepts everything
 * @param flows null unless Trieway is beside Linux
 * @param taps null while no tap is open
 */
record ProgramSpec(
    TableAreas records,
    Map<Integer, Map<Family, MemoryArea>> tries,
    boolean besideLinux,
    @Nullable Map<Family, MemoryArea> linuxLocal,
    @Nullable Map<Family, MemoryArea> hostDestinations,
    @Nullable Filters filters,
    @Nullable PolicyTable mssClamps,
    @Nullable Rules firewall,
    @Nullable Flows flows,
    @Nullable Taps taps) {
  /** The policy's table, and the current memory of its tries. */
  record Filters(
      PolicyTable table, Map<Family, MemoryArea> sources, Map<Family, MemoryArea> destinations) {
    static Filters of(PolicyTable table) {
      return new Filters(table, table.sources.areas(), table.destinations.areas());
    }
  }

  /** The firewall's table, and the current memory of its tries. */
  record Rules(FirewallTable table, Map<AddressField, Map<Family, MemoryArea>> tries) {
    static Rules of(FirewallTable table) {
      Map<AddressField, Map<Family, MemoryArea>> tries = new EnumMap<>(AddressField.class);
      table.addresses.forEach((field, column) -> tries.put(field, column.tries.areas()));
      return new Rules(table, tries);
    }
  }

  /** With {@code ownHash}, only translated packets need Linux's member of a multipath route. */
  record Flows(FlowTable table, boolean ownHash) {}

  /**
   * The ring for frame copies, each tap's filter with its port number or -1, and the greatest
   * {@link Tap#sampleThreshold}.
   */
  record Taps(Descriptor ring, Map<PacketFilter, Integer> filters, long sampleThreshold) {}

  /** {@return whether the packets of some family need a flow} */
  boolean hasConnections() {
    return flows != null && firewall != null && !firewall.table.firewall.stateful().isEmpty();
  }

  ProgramSpec withoutTaps() {
    return new ProgramSpec(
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

  /** {@return the spec of a program that only filters, and hands over whatever it does not drop} */
  ProgramSpec onlyFiltering() {
    return new ProgramSpec(
        records, Map.of(), besideLinux, null, hostDestinations, filters, null, null, null, null);
  }
}
