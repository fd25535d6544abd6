package dev.trieway.forwarder.table;

/**
 * The regions and counters of a {@link NextHopTable}, for generating an XDP program that reads
 * them.
 */
public record TableLayout(
    RecordArray lists,
    RecordArray blocks,
    RecordArray adjacencies,
    RecordArray ports,
    CounterRows adjacencyCounters,
    CounterRows portCounters) {
  // The columns of an adjacency's row
  public static final int PACKETS = 0;
  public static final int BYTES = 8;
  public static final int ROW_BYTES = 16;
}
