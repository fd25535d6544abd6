package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Tcp;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.policy.Classifier;
import dev.trieway.forwarder.policy.PolicyLayout;
import dev.trieway.forwarder.port.PacketBatch;
import dev.trieway.forwarder.table.NextHopReader;
import dev.trieway.forwarder.table.PathListWord;
import dev.trieway.forwarder.table.ResolvedRoute;

/**
 * Applies the filters to the packets that {@link BatchCheck} found ordinary. A packet is filtered
 * exactly once: here or on the general path, even if that path later takes it over.
 */
final class BatchFilter {
  private static final int SIZE = PacketBatch.CAPACITY;

  private final Filter filter;
  private final BatchCheck checked;
  private final NextHopReader tables;
  private final Classifier.Headers headers = new Classifier.Headers();
  private final ResolvedRoute route = new ResolvedRoute();
  private final int[] ipv4Sources = new int[SIZE];
  private final long[] sourceHighs = new long[SIZE];
  private final long[] sourceLows = new long[SIZE];
  private final int[] sources = new int[SIZE];
  private final int[] destinations = new int[SIZE];

  /** A bit for each position whose packet has been filtered. */
  private long filtered;

  /** The clock is read once for a batch, and only if a limit needs it. */
  private long nowNs;

  BatchFilter(Filter filter, BatchCheck checked, NextHopReader tables) {
    this.filter = filter;
    this.checked = checked;
    this.tables = tables;
  }

  /** {@return a bit for each position whose packet has been filtered} */
  long run(PortState port, PacketBatch batch) {
    filtered = 0;
    nowNs = 0;
    if (!checked.tagged && filter.table.firstRule(port.number) == 0) {
      return 0;
    }
    if (checked.ipv4Count > 0) {
      ipv4(port, batch);
    }
    if (checked.ipv6Count > 0) {
      ipv6(port, batch);
    }
    return filtered;
  }

  private void ipv4(PortState port, PacketBatch batch) {
    int count = checked.ipv4Count;
    for (int k = 0; k < count; k++) {
      int i = checked.ipv4Positions[k];
      ipv4Sources[k] = Mem.getIntBe(batch.address(i) + checked.linkLengths[i] + Ipv4.SOURCE);
    }
    filter.sources.lookup(ipv4Sources, sources, count);
    filter.destinations.lookup(checked.ipv4Keys, destinations, count);
    applyRules(port, batch, checked.ipv4Positions, count, false);
  }

  private void ipv6(PortState port, PacketBatch batch) {
    int count = checked.ipv6Count;
    for (int k = 0; k < count; k++) {
      int i = checked.ipv6Positions[k];
      if (checked.lengths[i] != BatchCheck.NOT_ORDINARY) {
        long source = batch.address(i) + checked.linkLengths[i] + Ipv6.SOURCE;
        sourceHighs[k] = Mem.getLongBe(source);
        sourceLows[k] = Mem.getLongBe(source + Long.BYTES);
      }
    }
    filter.sources.lookup(sourceHighs, sourceLows, sources, count);
    filter.destinations.lookup(checked.ipv6Highs, checked.ipv6Lows, destinations, count);
    applyRules(port, batch, checked.ipv6Positions, count, true);
  }

  private void applyRules(
      PortState port, PacketBatch batch, int[] positions, int count, boolean ipv6) {
    int portsFirstRule = filter.table.firstRule(port.number);
    headers.ipv6 = ipv6;
    for (int k = 0; k < count; k++) {
      int i = positions[k];
      int length = checked.lengths[i];
      int firstRule =
          checked.tagged && length != BatchCheck.NOT_ORDINARY
              ? filter.table.firstRule(checked.ingresses[i].number)
              : portsFirstRule;
      if (length == BatchCheck.NOT_ORDINARY || firstRule == 0) {
        continue;
      }
      if (!read(batch.address(i) + checked.linkLengths[i], length, ipv6)
          || !isTransit(checked.values[i])) {
        checked.lengths[i] = BatchCheck.NOT_ORDINARY;
        continue;
      }
      headers.source = sources[k];
      headers.destination = destinations[k];
      int rule = filter.classifier.match(firstRule, headers);
      filter.count(rule, length);
      filtered |= 1L << i;
      if (filter.verdict(rule) != PolicyLayout.ACCEPT) {
        dropOrCharge(port, batch, i, rule);
      }
    }
  }

  /** {@return false for fragments, extension headers and short headers} */
  private boolean read(long ip, int length, boolean ipv6) {
    int header = ipv6 ? Ipv6.HEADER : Ipv4.HEADER;
    int protocol = Mem.getU8(ip + (ipv6 ? Ipv6.NEXT_HEADER : Ipv4.PROTOCOL));
    boolean plain = ipv6 ? !IpProtocol.isExtension(protocol) : !Ipv4.isFragment(ip);
    boolean tcp = protocol == IpProtocol.TCP;
    if (!plain
        || IpProtocol.mayCarryAnother(protocol)
        || length < header + (tcp ? Tcp.HEADER : Integer.BYTES)) {
      return false;
    }
    headers.protocol = protocol;
    headers.dscp = BatchCheck.dscp(ip, ipv6);
    headers.length = length;
    headers.firstWord = Mem.getIntBe(ip + header);
    headers.tcpFlags = Mem.getU8(ip + header + (tcp ? Tcp.FLAGS : 0));
    return true;
  }

  private boolean isTransit(int value) {
    long word = tables.word(value);
    if (PathListWord.kind(word) == PathListWord.SINGLE
        && tables.dead(PathListWord.operand(word)) == 0) {
      return true;
    }
    tables.follow(value, headers.dscp, 0, route);
    return route.kind != PathListWord.LOCAL && route.backtracks == 0;
  }

  private void dropOrCharge(PortState port, PacketBatch batch, int i, int rule) {
    boolean limited = filter.verdict(rule) == PolicyLayout.LIMIT;
    if (limited) {
      nowNs = nowNs == 0 ? System.nanoTime() : nowNs;
      if (filter.charge(rule, 1, checked.lengths[i], nowNs)) {
        return;
      }
    }
    PortState ingress = checked.tagged ? checked.ingresses[i] : port;
    if (checked.tagged) {
      port.moveCount(ingress, batch.length(i));
    }
    ingress.counters.add(limited ? DropReason.OVER_LIMIT : DropReason.FILTERED, 1);
    checked.lengths[i] = BatchCheck.DROPPED;
  }
}
