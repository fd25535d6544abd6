package dev.trieway.control.host.netfilter;

import dev.trieway.config.route.NextHop;
import dev.trieway.control.host.interfaces.Sysctl;
import dev.trieway.control.netlink.NetlinkHop;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.control.netlink.RouteQuery;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.flow.FlowTable;
import dev.trieway.forwarder.table.NextHopTable;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Asks Linux which next hop of a multipath route it picks for the pairs of addresses that are busy.
 */
final class MultipathSync {
  /** Each question takes the kernel's lock on all networking. */
  static final int MAX_PAIRS = 8192;

  /** A pair in the table. */
  static final class Installed extends FlowSync.Kept {
    final FlowTable.Entry entry;
    FlowTable.MemberReport report;
    volatile @Nullable NextHop member;

    Installed(FlowTable.Entry entry, FlowTable.MemberReport report) {
      this.entry = entry;
      this.report = report;
    }
  }

  /** Other threads may read it. */
  final Map<FlowTable.Pair, Installed> byPair = new ConcurrentHashMap<>();

  final Queue<Installed> due = new ArrayDeque<>();

  private final FlowTable table;
  private final NetlinkSocket kernel;
  private final NextHopTable nextHops;
  private final Supplier<Map<Integer, String>> portsByIndex;

  MultipathSync(
      FlowTable table,
      NetlinkSocket kernel,
      NextHopTable nextHops,
      Supplier<Map<Integer, String>> portsByIndex) {
    this.table = table;
    this.kernel = kernel;
    this.nextHops = nextHops;
    this.portsByIndex = portsByIndex;
  }

  /** Under the other policies Linux takes a hash that the NIC has made, or looks into tunnels. */
  static boolean isKnowable(Family family) {
    return Sysctl.read(
            "net/" + (family == Family.IPV4 ? "ipv4" : "ipv6") + "/fib_multipath_hash_policy")
        == 0;
  }

  void take(List<FlowTable.MemberReport> reports) throws IOException {
    Set<Installed> batch = new LinkedHashSet<>();
    Set<Family> knowable = knowable(reports.stream());
    for (FlowTable.MemberReport report : reports) {
      Installed own = byPair.get(report.pair());
      boolean hasRoom =
          byPair.size() < MAX_PAIRS && knowable.contains(report.pair().source().family());
      FlowTable.Entry entry = own == null && hasRoom ? table.add(report.pair()) : null;
      if (entry != null) {
        own = new Installed(entry, report);
        byPair.put(report.pair(), own);
        due.add(own);
      }
      if (own != null) {
        own.report = report;
        batch.add(own);
      }
    }
    refresh(List.copyOf(batch));
  }

  void refresh(List<Installed> batch) throws IOException {
    Map<Integer, String> ports = portsByIndex.get();
    Map<String, Integer> indexes = new HashMap<>();
    ports.forEach((index, port) -> indexes.put(port, index));
    Set<Family> knowable = knowable(batch.stream().map(own -> own.report));
    long asOfNs = System.nanoTime();
    List<@Nullable NetlinkHop> answers =
        kernel.askAll(
            "ask for routes",
            batch,
            (own, out) ->
                new RouteQuery(
                        own.report.pair(),
                        indexes.getOrDefault(nextHops.ports().name(own.report.ingress()), -1))
                    .request(out),
            RouteQuery::decode);
    for (int i = 0; i < batch.size(); i++) {
      Installed own = batch.get(i);
      NetlinkHop hop = answers.get(i);
      String port = hop == null ? null : ports.get(hop.ifindex());
      if (hop == null
          || port == null
          || !knowable.contains(own.report.pair().source().family())
          || own.isIdle(own.entry.takeUsedFlag(), true, asOfNs)) {
        own.isRemoved = true;
        own.entry.remove();
        byPair.remove(own.report.pair());
      } else {
        own.member = NextHop.of(hop.gateway(), port);
        own.entry.setMember(own.report.group(), nextHops.adjacency(port, hop.gateway()));
        own.entry.trustUntil(asOfNs + FlowSync.TRUST.toNanos());
      }
    }
  }

  private static Set<Family> knowable(Stream<FlowTable.MemberReport> reports) {
    return reports
        .map(report -> report.pair().source().family())
        .distinct()
        .filter(MultipathSync::isKnowable)
        .collect(Collectors.toSet());
  }
}
