package dev.trieway.forwarder.table;

/**
 * The regions and counters of a {@link NextHopTable}, for the code that makes a program read them.
 */
public record Layout(
    Region lists,
    Region blocks,
    Region adjacencies,
    Region ports,
    Tallies adjacencyTallies,
    Tallies portTallies) {
  // The columns of an adjacency's row
  public static final int PACKETS = 0;
  public static final int BYTES = 8;
  public static final int ROW_BYTES = 16;
}
