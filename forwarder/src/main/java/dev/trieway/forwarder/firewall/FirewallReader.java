package dev.trieway.forwarder.firewall;

import dev.trieway.fib.Family;
import dev.trieway.forwarder.flow.FlowState;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.policy.PolicyLayout;
import dev.trieway.forwarder.table.CounterRows;
import dev.trieway.forwarder.table.PortTable;
import dev.trieway.forwarder.table.TableReader;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.agrona.CloseHelper;

/**
 * Evaluates a {@link FirewallTable} for a packet, as the XDP program does. Set the fields, and then
 * call {@link #evaluate}. One thread uses it, and it allocates nothing.
 */
@SuppressWarnings("EnumOrdinal") // The fields index arrays.
public final class FirewallReader implements AutoCloseable {
  /**
   * What {@link #evaluate} returns for a packet that needs over {@link Firewall#MAX_STEPS} steps.
   */
  public static final int TOO_MANY_STEPS = -1;

  public final FirewallTable table;

  private final PacketField[] fields;
  private final PolicyLayout.Column[] columns;
  private final AddressField[] addressFields;
  private final AddressColumn[] addressColumns;
  private final TableReader[] tries;
  private final int[] values = new int[PacketField.values().length];
  private final long[] highs = new long[AddressField.values().length];
  private final long[] lows = new long[AddressField.values().length];
  private final long[] addressRows;
  private final int[] matchedRules = new int[Firewall.MAX_STEPS];
  private int steps;

  public FirewallReader(FirewallTable table) {
    this.table = table;
    fields = table.fields.keySet().toArray(PacketField[]::new);
    columns = table.fields.values().toArray(PolicyLayout.Column[]::new);
    addressFields = table.addresses.keySet().toArray(AddressField[]::new);
    addressColumns = table.addresses.values().toArray(AddressColumn[]::new);
    tries = Stream.of(addressColumns).map(each -> each.tries.reader()).toArray(TableReader[]::new);
    addressRows = new long[addressColumns.length];
  }

  public void set(PacketField field, int value) {
    values[field.ordinal()] = Math.min(value, field.size() - 1);
  }

  public void set(AddressField field, long high, long low) {
    highs[field.ordinal()] = high;
    lows[field.ordinal()] = low;
  }

  /** {@return the index of the rule that gives the final verdict, or {@link #TOO_MANY_STEPS}} */
  public int evaluate(Family family) {
    classifyAddresses(family);
    steps = 0;
    int from = table.firstRule(family);
    for (int step = 0; step < Firewall.MAX_STEPS; step++) {
      int word = from / Long.SIZE;
      long bits = matchingBits(table.area.address() + (long) word * Long.BYTES) & -1L << from;
      if (bits == 0) {
        from = (word + 1) * Long.SIZE;
        continue;
      }
      int number = word * Long.SIZE + Long.numberOfTrailingZeros(bits);
      CompiledRule rule = table.rules.get(number);
      matchedRules[steps++] = number;
      if (rule.verdict().isFinal()) {
        return number;
      } else if (rule.verdict() == CompiledRule.Verdict.UNTRACK) {
        set(PacketField.STATE, FlowState.UNTRACKED);
      }
      from = table.firstRule(family) + rule.next();
    }
    return TOO_MANY_STEPS;
  }

  /** Adds the last evaluated packet to a worker's counters of the rules that it matched. */
  public void count(int worker, int bytes) {
    for (int step = 0; step < steps; step++) {
      if (table.rules.get(matchedRules[step]).counts()) {
        long row = (long) matchedRules[step] * CounterRows.PACKET_ROW_BYTES;
        CounterRows.countPacket(table.counts.address(worker) + row, bytes);
      }
    }
  }

  /** {@return the rules that the last evaluated packet matched} */
  public List<CompiledRule> matchedRules() {
    return Arrays.stream(matchedRules, 0, steps).mapToObj(table.rules::get).toList();
  }

  /**
   * {@return the rules that a plain packet of a flow matches} It is assumed to pass the
   * reverse-path check.
   */
  public List<CompiledRule> explain(
      int ingress, int egress, Flow flow, int length, int tcpFlags, int icmpType) {
    boolean hasPorts = Flow.hasPorts(flow.protocol());
    set(PacketField.INGRESS, ingress);
    set(PacketField.EGRESS, egress);
    set(PacketField.PROTOCOL, flow.protocol());
    set(PacketField.DSCP, flow.dscp());
    set(PacketField.TTL, 64);
    set(PacketField.LENGTH, length);
    set(PacketField.SOURCE_PORT, hasPorts ? flow.sourcePort() : icmpType << Byte.SIZE);
    set(PacketField.DESTINATION_PORT, hasPorts ? flow.destinationPort() : 0);
    set(PacketField.TCP_FLAGS, tcpFlags);
    set(PacketField.REVERSE_PATH, PortTable.REVERSE_PATH_STRICT);
    set(AddressField.SOURCE, flow.source().high(), flow.source().low());
    set(AddressField.DESTINATION, flow.destination().high(), flow.destination().low());
    set(PacketField.STATE, FlowState.NO_FLOW);
    evaluate(flow.destination().family());
    return matchedRules();
  }

  @Override
  public void close() {
    CloseHelper.closeAll(tries);
  }

  private void classifyAddresses(Family family) {
    for (int i = 0; i < addressColumns.length; i++) {
      int field = addressFields[i].ordinal();
      int value = tries[i].lookup(family == Family.IPV6, highs[field], lows[field]);
      addressRows[i] = addressColumns[i].rows() + ((value + 1L) << table.rowShift);
    }
  }

  private long matchingBits(long word) {
    long bits = -1;
    for (long row : addressRows) {
      bits &= Mem.getLong(word + row);
    }
    for (int i = 0; i < fields.length; i++) {
      long classes = table.area.address() + columns[i].classes();
      long number = Mem.getU16(classes + (long) values[fields[i].ordinal()] * Character.BYTES);
      bits &= Mem.getLong(word + columns[i].rows() + (number << table.rowShift));
    }
    return bits;
  }
}
