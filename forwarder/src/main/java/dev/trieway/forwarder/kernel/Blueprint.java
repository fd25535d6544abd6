package dev.trieway.forwarder.kernel;

import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.observe.PacketFilter;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.table.Area;
import dev.trieway.forwarder.table.Layout;
import dev.trieway.forwarder.table.Tallies;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * All that one port's program is made from. While it stays equal, so does the program.
 *
 * @param port the port's number
 * @param unmarkedChecksums whether a sender may have left a checksum unfinished
 * @param tries those of the tables of the port and its sub-ports
 * @param besideLinux whether Linux forwards what is handed over
 * @param linuxLocal beside Linux, the tries of its local table, once there are any
 * @param taps null while nobody looks at packets
 */
record Blueprint(
    int port,
    boolean unmarkedChecksums,
    Records records,
    Map<Integer, Tries> tries,
    boolean besideLinux,
    @Nullable Tries linuxLocal,
    Extras extras,
    @Nullable Taps taps) {

  record Tries(Area ipv4, Area ipv6) {}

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

  /** The features that a program has code for only if they are in use. Null stands for not. */
  record Extras(
      @Nullable PolicyTable filters, @Nullable PolicyTable mssClamps, boolean virtualMacs) {}

  /** {@return the plan of a program that filters, and hands over all that it does not drop} */
  Blueprint onlyFiltering() {
    return new Blueprint(
        port, unmarkedChecksums, records, Map.of(), besideLinux, linuxLocal, extras, taps);
  }
}
