package dev.trieway.forwarder.policy;

import java.util.Map;

/**
 * Where the parts of a {@link PolicyTable} lie in its area. Each packet field is a column, and
 * values that satisfy the same rules form a class.
 *
 * <pre>
 * area  0 bit positions | 64 ports | rules | each field's classes | each column's rows
 * port  0 the index of its filter's first rule, or 0 | 4 its MSS clamp, or 0
 * rule  0 verdict | 8 cost of a packet | 16 cost of a byte | 24 burst | 32 paid until
 * row   a bit for each rule, set if the class satisfies it
 * </pre>
 *
 * A packet has one class in each column. Its rule is the lowest bit, from its filter's first rule
 * on, that is set in the rows of all its classes. So the work grows by only one word for each 64
 * rules.
 *
 * <p>Each filter has two implicit rules. One after the others accepts everything, and one before
 * them drops packets whose headers cannot be read.
 *
 * @param ports how many port numbers have a record
 * @param rowShift the logarithm of a row's bytes
 * @param fields those that some rule matches on
 */
public record PolicyLayout(
    int ports,
    int rulesOffset,
    int rowShift,
    Map<RuleField, Column> fields,
    int sourceRows,
    int destinationRows) {
  /**
   * A de Bruijn sequence. Multiplied by a single bit, its top six bits index the table of bit
   * positions.
   */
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

  /** A limit's clock is Linux's monotonic time in nanoseconds, with this many fractional bits. */
  public static final int TIME_SHIFT = 4;

  /** A cost is a time with this many more fractional bits. */
  public static final int COST_SHIFT = 16;

  /**
   * The credit that a worker or a CPU takes from a limit at once, so that it seldom writes the
   * shared clock.
   */
  public static final int PREPAID = 20_000 << TIME_SHIFT;

  // The counters of one rule, after CounterRows.PACKETS and CounterRows.BYTES
  public static final int COUNT_BYTES = 32;
  public static final int OVER_LIMIT = 16;

  /** The unspent part of this worker's or CPU's {@link #PREPAID} credit. */
  public static final int CREDIT = 24;

  /** The offsets of a field's 16-bit class for each value, and of its rows. */
  public record Column(int classes, int rows) {}
}
