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

/** For each busy pair of addresses, asks Linux which next hop of a multipath route it picks. */
final class MultipathSync {
  /** This is limited because each query takes the kernel's RTNL lock. */
  static final int MAX_PAIRS = 8192;

  /** A pair in the table. */
  static final class Installed extends FlowSync.SyncedEntry {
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

  /**
   * Only policy 0 hashes the addresses alone. Under the others Linux may use the NIC's hash, or
   * look into tunnels.
   */
  static boolean isHashPredictable(Family family) {
    return Sysctl.read(
            "net/" + (family == Family.IPV4 ? "ipv4" : "ipv6") + "/fib_multipath_hash_policy")
        == 0;
  }

  void handleReports(List<FlowTable.MemberReport> reports) throws IOException {
    Set<Installed> batch = new LinkedHashSet<>();
    Set<Family> predictableFamilies = predictableFamilies(reports.stream());
    for (FlowTable.MemberReport report : reports) {
      Installed installed = byPair.get(report.pair());
      boolean hasRoom =
          byPair.size() < MAX_PAIRS
              && predictableFamilies.contains(report.pair().source().family());
      FlowTable.Entry entry = installed == null && hasRoom ? table.add(report.pair()) : null;
      if (entry != null) {
        installed = new Installed(entry, report);
        byPair.put(report.pair(), installed);
        due.add(installed);
      }
      if (installed != null) {
        installed.report = report;
        batch.add(installed);
      }
    }
    refresh(List.copyOf(batch));
  }

  void refresh(List<Installed> batch) throws IOException {
    Map<Integer, String> ports = portsByIndex.get();
    Map<String, Integer> indexes = new HashMap<>();
    ports.forEach((index, port) -> indexes.put(port, index));
    Set<Family> predictableFamilies =
        predictableFamilies(batch.stream().map(installed -> installed.report));
    long asOfNs = System.nanoTime();
    List<@Nullable NetlinkHop> answers =
        kernel.askAll(
            "ask for routes",
            batch,
            (installed, out) ->
                new RouteQuery(
                        installed.report.pair(),
                        indexes.getOrDefault(nextHops.ports().name(installed.report.ingress()), -1))
                    .request(out),
            RouteQuery::decode);
    for (int i = 0; i < batch.size(); i++) {
      Installed installed = batch.get(i);
      NetlinkHop hop = answers.get(i);
      String port = hop == null ? null : ports.get(hop.ifindex());
      if (hop == null
          || port == null
          || !predictableFamilies.contains(installed.report.pair().source().family())
          || installed.isIdle(installed.entry.takeUsedFlag(), true, asOfNs)) {
        installed.isRemoved = true;
        installed.entry.remove();
        byPair.remove(installed.report.pair());
      } else {
        installed.member = NextHop.of(hop.gateway(), port);
        installed.entry.setMember(
            installed.report.group(), nextHops.adjacency(port, hop.gateway()));
        installed.entry.trustUntil(asOfNs + FlowSync.VALIDITY.toNanos());
      }
    }
  }

  private static Set<Family> predictableFamilies(Stream<FlowTable.MemberReport> reports) {
    return reports
        .map(report -> report.pair().source().family())
        .distinct()
        .filter(MultipathSync::isHashPredictable)
        .collect(Collectors.toSet());
  }
}
