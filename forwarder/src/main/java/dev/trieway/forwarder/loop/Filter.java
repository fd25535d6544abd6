package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Tcp;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.policy.Classifier;
import dev.trieway.forwarder.policy.PolicyLayout;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.policy.RuleField;
import dev.trieway.forwarder.port.Offload;
import dev.trieway.forwarder.table.CounterRows;
import dev.trieway.forwarder.table.TableReader;
import org.jspecify.annotations.Nullable;

/** One worker's use of the filters: it finds a packet's rule, counts it, and charges its limit. */
final class Filter implements AutoCloseable {
  final PolicyTable table;
  final TableReader sources;
  final TableReader destinations;
  final Classifier classifier;

  private final Classifier.Headers headers = new Classifier.Headers();
  private final long rules;
  private final long counts;

  Filter(PolicyTable table, int worker) {
    this.table = table;
    classifier = new Classifier(table);
    rules = table.ruleAddress(0);
    counts = table.counts.address(worker);
    sources = table.sources.reader();
    destinations = table.destinations.reader();
  }

  /** {@return why a transit packet must not go on, or null} */
  @Nullable DropReason apply(Packet packet) {
    int firstRule = table.firstRule(packet.ingress.number);
    if (firstRule == 0) {
      return null;
    }
    // Limits and length conditions apply to the segments that a GSO frame becomes on the wire.
    boolean merged =
        Offload.gsoType(packet.frameOffload) != Offload.GSO_NONE && OffloadInput.read(packet);
    int segments =
        merged
            ? Math.ceilDiv(packet.length - packet.segmentHeaders, Offload.gsoSize(packet.offload))
            : 1;
    int rule =
        read(packet, merged ? packet.wireLength() : packet.length)
            ? classifier.match(firstRule, headers)
            : firstRule - 1;
    packet.filterRule = rule;
    count(rule, packet.length);
    int bytes = packet.length + (segments - 1) * packet.segmentHeaders;
    return switch (verdict(rule)) {
      case PolicyLayout.DROP -> DropReason.FILTERED;
      case PolicyLayout.LIMIT ->
          charge(rule, segments, bytes, System.nanoTime()) ? null : DropReason.OVER_LIMIT;
      default -> null;
    };
  }

  /** {@return whether the packet hides headers that rules match on} See RFC 1858 and RFC 7112. */
  static boolean hidesHeaders(Packet packet) {
    int needed = Classifier.headerBytes(packet.protocol);
    return packet.fragmentOffset != 0
        ? packet.protocol == IpProtocol.TCP && packet.fragmentOffset <= Tcp.FLAGS
        : packet.transport == Packet.HIDDEN || (needed > 0 && !packet.hasTransportBytes(needed));
  }

  private static boolean carriesAnother(Packet packet) {
    return IpProtocol.mayCarryAnother(packet.protocol)
        && packet.fragmentOffset == 0
        && !(packet.hasTransportBytes(Integer.BYTES)
            && Mem.getU8(packet.ip + packet.transport) == IpProtocol.NO_NEXT_HEADER);
  }

  /** {@return false if the packet hides its headers} */
  private boolean read(Packet packet, int length) {
    if (hidesHeaders(packet) || carriesAnother(packet)) {
      return false;
    }
    boolean later = packet.fragmentOffset != 0;
    int needed = later ? 0 : Classifier.headerBytes(packet.protocol);
    headers.source = sources.lookup(packet.ipv6, packet.sourceHigh, packet.sourceLow);
    headers.destination =
        destinations.lookup(packet.ipv6, packet.destinationHigh, packet.destinationLow);
    headers.ipv6 = packet.ipv6;
    headers.protocol = packet.protocol;
    headers.fragment =
        later ? RuleField.LATER : packet.fragment ? RuleField.FIRST : RuleField.WHOLE;
    headers.dscp = packet.dscp;
    headers.length = length;
    headers.firstWord = needed > 0 ? Mem.getIntBe(packet.ip + packet.transport) : 0;
    headers.tcpFlags = needed > Tcp.FLAGS ? Mem.getU8(packet.ip + packet.transport + Tcp.FLAGS) : 0;
    return true;
  }

  int verdict(int rule) {
    return Mem.getInt(rules + (long) rule * PolicyLayout.RULE_BYTES + PolicyLayout.VERDICT);
  }

  void count(int rule, int bytes) {
    CounterRows.countPacket(counter(rule, 0), bytes);
  }

  /**
   * {@return whether the packet is within its rate limit} All workers and CPUs share one word, the
   * time up to which the rate is used. Each advances it by a little more than it needs, and spends
   * that credit locally. Those that race past the check all pay, so the rate holds. A dropped
   * packet writes no shared memory.
   */
  boolean charge(int rule, int packets, int bytes, long nowNs) {
    long limit = rules + (long) rule * PolicyLayout.RULE_BYTES;
    long cost =
        (packets * Mem.getLong(limit + PolicyLayout.PACKET_COST)
                + bytes * Mem.getLong(limit + PolicyLayout.BYTE_COST))
            >>> PolicyLayout.COST_SHIFT;
    long left = Mem.getLong(counter(rule, PolicyLayout.CREDIT)) - cost;
    if (left < 0) {
      long now = nowNs << PolicyLayout.TIME_SHIFT;
      long paidUntil = Mem.getLongVolatile(limit + PolicyLayout.PAID_UNTIL);
      if (paidUntil > now + Mem.getLong(limit + PolicyLayout.BURST)) {
        long dropped = counter(rule, PolicyLayout.OVER_LIMIT);
        Mem.putLong(dropped, Mem.getLong(dropped) + 1);
        return false;
      }
      if (paidUntil < now) {
        Mem.compareAndSetLong(limit + PolicyLayout.PAID_UNTIL, paidUntil, now);
      }
      Mem.addLongAtomically(limit + PolicyLayout.PAID_UNTIL, PolicyLayout.PREPAID - left);
      left = PolicyLayout.PREPAID;
    }
    Mem.putLong(counter(rule, PolicyLayout.CREDIT), left);
    return true;
  }

  private long counter(int rule, int column) {
    return counts + (long) rule * PolicyLayout.COUNT_BYTES + column;
  }

  @Override
  public void close() {
    sources.close();
    destinations.close();
  }
}
