package dev.trieway.forwarder.policy;

import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.table.CounterRows;
import dev.trieway.forwarder.table.MemoryArea;
import dev.trieway.forwarder.table.NextHopTable;
import dev.trieway.forwarder.table.TableMemory;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.agrona.BitUtil;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * A {@link Policy} in memory that the workers and the XDP programs read. Only its counters, its
 * limits' clocks and its sets' added members ever change. Its owner closes it once no reader uses
 * it.
 */
public final class PolicyTable implements AutoCloseable {
  private static final AtomicInteger SERIALS = new AtomicInteger();

  /** A number that is unique to this table. */
  public final int serial = SERIALS.incrementAndGet();

  private final RuleColumn from = new RuleColumn();
  private final RuleColumn to = new RuleColumn();
  public final AddressTries sources = from.tries;
  public final AddressTries destinations = to.tries;
  final int spareRows;

  public final Policy policy;
  public final PolicyLayout layout;
  public final MemoryArea area;

  /** The rules' counters, with a copy for each worker and for each CPU. */
  public final CounterRows.PerCpuCounters counts;

  /** By rule index, with the counts inherited from earlier tables. */
  private final List<RuleCount> rules;

  /** Builds the table without affecting the one in use. A million prefixes take about a second. */
  public PolicyTable(Policy policy, NextHopTable tables, int workers, int spareRows) {
    this.spareRows = spareRows;
    this.policy = policy;
    TableMemory memory = tables.memory();
    try {
      PolicyImage image = new PolicyImage(policy, tables.ports(), from, to, spareRows);
      layout = image.layout;
      rules = new CopyOnWriteArrayList<>(image.rules);
      sources.share(memory, from.hasSets());
      destinations.share(memory, to.hasSets());
      int copyBytes =
          BitUtil.findNextPositivePowerOfTwo(Math.max(4, rules.size()) * PolicyLayout.COUNT_BYTES);
      counts = CounterRows.PerCpuCounters.allocate(memory, copyBytes, workers);
      area = image.image.writeTo(memory);
    } catch (RuntimeException | OutOfMemoryError e) {
      CloseHelper.closeAll(sources, destinations);
      throw e;
    }
  }

  /** {@return the index of the first rule of a port's filter, or 0 if it has no filter} */
  public int firstRule(int port) {
    return ofPort(port, PolicyLayout.FIRST_RULE);
  }

  /** {@return a port's MSS clamp as the policy has it, or 0} */
  public int mssClamp(int port) {
    return ofPort(port, PolicyLayout.MSS_CLAMP);
  }

  /**
   * {@return a rule's description in a trace} Any thread may call, even after the table is closed.
   */
  public String label(int index) {
    return rules.get(index).label();
  }

  /** {@return the counts of every filter's rules, in order} */
  public List<RuleCount> counts() {
    return IntStream.range(1, rules.size()).mapToObj(this::count).toList();
  }

  /**
   * {@return the rule that an unfragmented packet of a flow would match, or null without a filter}
   */
  public @Nullable RuleCount explain(int port, Flow flow, int length, int tcpFlags, int icmpType) {
    if (firstRule(port) == 0) {
      return null;
    }
    Family family = flow.destination().family();
    Classifier.Headers headers = new Classifier.Headers();
    headers.source = sources.of(family).lookup(flow.source());
    headers.destination = destinations.of(family).lookup(flow.destination());
    headers.ipv6 = family == Family.IPV6;
    headers.protocol = flow.protocol();
    headers.dscp = flow.dscp();
    headers.length = length;
    headers.firstWord =
        Flow.hasPorts(flow.protocol())
            ? flow.sourcePort() << 16 | flow.destinationPort()
            : icmpType << 24;
    headers.tcpFlags = tcpFlags;
    return count(new Classifier(this).match(firstRule(port), headers));
  }

  /**
   * Carries over the counts of rules that the previous table had too. No reader may still use that
   * table.
   */
  void inheritCounters(PolicyTable old) {
    inheritLimitClocks(old);
    Map<List<String>, RuleCount> before = new HashMap<>();
    old.counts().forEach(count -> before.putIfAbsent(List.of(count.port(), count.rule()), count));
    rules.replaceAll(index -> {
      RuleCount kept = before.remove(List.of(index.port(), index.rule()));
      return kept == null ? index : index.plus(kept.packets(), kept.bytes(), kept.dropped());
    });
  }

  /**
   * Advances each limit's clock to that of the same limit in the previous table, so that a reload
   * grants no new burst.
   */
  void inheritLimitClocks(PolicyTable old) {
    Map<List<String>, Long> clocks = old.clocks();
    clocks()
        .forEach((rule, clock) -> {
          Long earlier = clocks.get(rule);
          long used = earlier == null ? 0 : Mem.getLongVolatile(earlier);
          for (long seen = Mem.getLongVolatile(clock);
              seen < used;
              seen = Mem.getLongVolatile(clock)) {
            Mem.compareAndSetLong(clock, seen, used);
          }
        });
  }

  void updateSet(String set, Collection<Prefix> changed, AddedMembers added) {
    from.updateSet(set, changed, added);
    to.updateSet(set, changed, added);
  }

  /** {@return the address of each rule's limit clock, keyed by port and rule text} */
  private Map<List<String>, Long> clocks() {
    Map<List<String>, Long> clocks = new HashMap<>();
    for (int index = 1; index < rules.size(); index++) {
      clocks.putIfAbsent(
          List.of(rules.get(index).port(), rules.get(index).rule()),
          ruleAddress(index) + PolicyLayout.PAID_UNTIL);
    }
    return clocks;
  }

  @Override
  public void close() {
    CloseHelper.closeAll(sources, destinations, area, counts.area());
  }

  /** {@return the address of a rule's record} */
  public long ruleAddress(int index) {
    return area.address() + layout.rulesOffset() + (long) index * PolicyLayout.RULE_BYTES;
  }

  private RuleCount count(int index) {
    int row = index * PolicyLayout.COUNT_BYTES;
    long packets = counts.sum(row + CounterRows.PACKETS);
    boolean drops = Mem.getInt(ruleAddress(index) + PolicyLayout.VERDICT) == PolicyLayout.DROP;
    return rules
        .get(index)
        .plus(
            packets,
            counts.sum(row + CounterRows.BYTES),
            drops ? packets : counts.sum(row + PolicyLayout.OVER_LIMIT));
  }

  private int ofPort(int port, int field) {
    return port < layout.ports()
        ? Mem.getInt(
            area.address() + PolicyLayout.PORTS + (long) port * PolicyLayout.PORT_BYTES + field)
        : 0;
  }
}
