package dev.trieway.forwarder.policy;

import java.util.Map;

/**
 * Where the parts of a {@link PolicyTable} lie in its area.
 *
 * <pre>
 * area   0 positions of bits | 64 ports | lines | each field's classes | each column's rows
 * port   0 the line of its filter's first rule, or 0 | 4 its MSS clamp, or 0
 * line   0 verdict | 8 cost of a packet | 16 cost of a byte | 24 burst | 32 paid until
 * row    a bit for each line, set if the class satisfies it
 * </pre>
 *
 * A packet has a class in each column. The lowest bit that all their rows share, from its filter's
 * first on, is its rule. So the work does not grow with the rules, but by one word for each 64.
 *
 * <p>A filter has two lines more than rules. The one after them matches everything. The one before
 * them is for packets whose headers cannot be read.
 *
 * @param ports how many port numbers have a record
 * @param rowShift the logarithm of a row's bytes
 * @param fields those that some rule asks about
 */
public record PolicyLayout(
    int ports,
    int rulesOffset,
    int rowShift,
    Map<RuleField, Column> fields,
    int sourceRows,
    int destinationRows) {
  /** A lone bit times this has its own top six bits, which index the positions. */
  public static final long DE_BRUIJN = 0x03F7_9D71_B4CB_0A89L;

  public static final int PORTS = 64;
  public static final int PORT_BYTES = 8;
  public static final int FIRST_RULE = 0;
  public static final int MSS_CLAMP = 4;

  public static final int RULE_BYTES = 64;
  public static final int VERDICT = 0;
  public static final int PACKET_COST = 8;
  public static final int BYTE_COST = 16;
  public static final int BURST = 24;
  public static final int PAID_UNTIL = 32;

  public static final int ACCEPT = 0;
  public static final int DROP = 1;
  public static final int LIMIT = 2;

  /** A limit's time is Linux's monotonic clock, with this many bits below the nanosecond. */
  public static final int TIME_SHIFT = 4;

  /** A cost is a time with this many bits more. */
  public static final int COST_SHIFT = 16;

  /** The time of a limit that a worker or a CPU takes at once, to spend without sharing a word. */
  public static final int PREPAID = 20_000 << TIME_SHIFT;

  // What a lane counts for each line
  public static final int COUNT_BYTES = 32;
  public static final int PACKETS = 0;
  public static final int BYTES = 8;
  public static final int OVER_LIMIT = 16;

  /** What it has left of a limit's time. */
  public static final int CREDIT = 24;

  /** The offsets of a field's 16-bit class for each value, and of its rows. */
  public record Column(int classes, int rows) {}
}
