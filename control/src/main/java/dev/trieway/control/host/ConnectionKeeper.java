package dev.trieway.control.host;

import org.jspecify.annotations.Nullable;
import java.util.Queue;
import java.util.Arrays;
import dev.trieway.control.netlink.Connection;
import dev.trieway.forwarder.table.Tuple;
import java.util.stream.Stream;
import dev.trieway.forwarder.table.FlowTable;
import dev.trieway.control.netlink.NetlinkSocket;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.io.IOException;
import java.util.concurrent.ConcurrentHashMap;
import dev.trieway.forwarder.table.FlowState;
import java.util.Map;
import java.util.ArrayDeque;
import dev.trieway.forwarder.ip.Protocol;
/**
 * Keeps the flow table's connections in step with Linux's, which stays their owner. It uses no events,
 * since every short connection would send one: it reads those that are installed again and again.
 */
final class ConnectionKeeper {
  static final int MAX_CONNECTIONS = 16_384;

  /** Any other bit, such as that of a helper or of an offload, leaves a connection to Linux. */
  private static final int PLAIN_STATUS =
      Connection.EXPECTED | Connection.SEEN_REPLY | Connection.ASSURED | Connection.CONFIRMED | Connection.SOURCE_NAT
          | Connection.DESTINATION_NAT | Connection.SOURCE_NAT_DONE | Connection.DESTINATION_NAT_DONE;

  /** The names of the timeouts, by TCP's state. */
  private static final List<String> TCP_STATES =
      List.of("none", "syn_sent", "syn_recv", "established", "fin_wait", "close_wait", "last_ack", "time_wait", "close", "syn_sent");

  /** How far a busy connection's timeout may run down before it is set again. */
  private static final int MOST_SLACK_SECONDS = 4;

  /** A connection in the table. */
  static final class Installed extends FlowKeeper.Kept {
    final Connection first;
    final List<FlowTable.Entry> entries;

    /** By direction, the port by which the program has asked to send. */
    final int[] wanted = {FlowTable.NO_PORT, FlowTable.NO_PORT};

    /** Whether it has been used since Linux's timeout was set. */
    boolean owesRefresh;

    boolean wasRefreshed;

    Installed(Connection first, List<FlowTable.Entry> entries) {
      this.first = first;
      this.entries = entries;
    }

    boolean hasEnded() {
      return entries.getFirst().hasEnded();
    }

    boolean isWanted() {
      return wanted[0] != FlowTable.NO_PORT || wanted[1] != FlowTable.NO_PORT;
    }
  }

  /** By the tuples of both directions. Other threads may read it. */
  final Map<Tuple, Installed> byTuple = new ConcurrentHashMap<>();

  final Queue<Installed> due = new ArrayDeque<>();

  private final FlowTable table;
  private final NetlinkSocket netfilter;
  private final Map<String, Integer> timeouts = new HashMap<>();
  private long timeoutsReadNs;

  ConnectionKeeper(FlowTable table, NetlinkSocket netfilter) {
    this.table = table;
    this.netfilter = netfilter;
  }

  /** Installs the connections that are fit for it, and looks again at those that are there. */
  void take(List<FlowTable.ConnectionReport> reports) throws IOException {
    refresh(reports.stream().flatMap(report -> Stream.ofNullable(byTuple.get(report.tuple()))).distinct().toList());
    List<FlowTable.ConnectionReport> fresh = reports.stream().filter(report -> hasRoom() && !byTuple.containsKey(report.tuple())).toList();
    long asOfNs = System.nanoTime();
    List<@Nullable Connection> answers = read(fresh.stream().map(FlowTable.ConnectionReport::tuple).toList());
    for (int i = 0; i < fresh.size(); i++) {
      Connection found = answers.get(i);
      Tuple seen = fresh.get(i).tuple();
      if (found != null && isFit(found) && hasRoom() && !byTuple.containsKey(seen)) {
        Tuple leaves = (seen.equals(found.original()) ? found.reply() : found.original()).reversed();
        if (!fresh.get(i).forHost() || !leaves.destination().equals(seen.destination())) {
          install(found, asOfNs);
        }
      }
    }
  }

  /** Compares connections with Linux's, tells Linux that they are in use, and renews their deadlines. */
  void refresh(List<Installed> batch) throws IOException {
    // Before the reading: a packet for another port may have made Linux end the connection.
    batch.forEach(each -> Arrays.setAll(each.wanted, direction -> each.entries.get(direction).wanted()));
    long asOfNs = System.nanoTime();
    List<@Nullable Connection> answers = read(batch.stream().map(each -> each.first.original()).toList());
    List<Connection> toWrite = new ArrayList<>();
    List<Installed> kept = new ArrayList<>();
    for (int i = 0; i < batch.size(); i++) {
      Installed own = batch.get(i);
      Connection now = answers.get(i);
      boolean used = own.entries.getFirst().takeUse() | own.entries.getLast().takeUse();
      boolean isSame = now != null && now.id() == own.first.id() && now.reply().equals(own.first.reply());
      if (now == null || !isSame || !isFit(now) || own.hasEnded() || now.mark() != own.first.mark() || own.isIdle(used, own.isWanted(), asOfNs)) {
        remove(own);
        // Our last write may have come just after the FIN or the RST, and replaced its short timeout.
        if (now != null && isSame && own.wasRefreshed && now.tcpState() > Connection.TCP_ESTABLISHED && now.timeoutSeconds() > fullTimeout(now)) {
          toWrite.add(now);
        }
        continue;
      }
      kept.add(own);
      own.owesRefresh |= used;
      int slack = used ? Math.min(MOST_SLACK_SECONDS, fullTimeout(now) / 4) : 0;
      boolean mustRelax = !now.isLiberal() && own.isWanted() && (used || !own.wasRefreshed);
      if (mustRelax || (own.owesRefresh && fullTimeout(now) - now.timeoutSeconds() >= slack)) {
        toWrite.add(now);
        own.owesRefresh = false;
        own.wasRefreshed = true;
      }
    }
    netfilter.askAll("refresh connections", toWrite, (each, out) -> each.requestRefresh(out, fullTimeout(each)), _ -> null);
    for (Installed own : kept) {
      for (int direction = 0; direction < own.wanted.length; direction++) {
        own.entries.get(direction).allow(own.wanted[direction]);
        own.entries.get(direction).trustUntil(asOfNs + FlowKeeper.TRUST.toNanos());
      }
    }
  }

  private boolean hasRoom() {
    return byTuple.size() < 2 * MAX_CONNECTIONS;
  }

  /** The program finds it at once, but sends by it only once it has asked for a port. */
  private void install(Connection found, long asOfNs) {
    int state =
        FlowState.ESTABLISHED
            | ((found.status() & Connection.EXPECTED) == 0 ? 0 : FlowState.EXPECTED)
            | ((found.status() & Connection.SOURCE_NAT) == 0 ? 0 : FlowState.SOURCE_NAT)
            | ((found.status() & Connection.DESTINATION_NAT) == 0 ? 0 : FlowState.DESTINATION_NAT);
    List<FlowTable.Entry> entries = table.add(found.original(), found.reply(), state, found.mark());
    if (!entries.isEmpty()) {
      Installed own = new Installed(found, entries);
      byTuple.put(found.original(), own);
      byTuple.put(found.reply(), own);
      due.add(own);
      entries.forEach(entry -> entry.trustUntil(asOfNs + FlowKeeper.TRUST.toNanos()));
    }
  }

  private void remove(Installed own) {
    own.isRemoved = true;
    own.entries.forEach(FlowTable.Entry::remove);
    byTuple.remove(own.first.original(), own);
    byTuple.remove(own.first.reply(), own);
  }

  private List<@Nullable Connection> read(List<Tuple> tuples) throws IOException {
    return netfilter.askAll("read connections", tuples, Connection::request, Connection::decode);
  }

  /** Linux translates by the status, and the program by the tuples, so the two must agree. */
  private static boolean isFit(Connection found) {
    Tuple in = found.original();
    Tuple out = found.reply().reversed();
    boolean keepsSource = in.source().equals(out.source()) && in.sourcePort() == out.sourcePort();
    boolean keepsDestination = in.destination().equals(out.destination()) && in.destinationPort() == out.destinationPort();
    return (found.status() & ~PLAIN_STATUS) == 0
        && (found.status() & Connection.ASSURED) != 0
        && !found.isSpecial()
        && (in.protocol() == Protocol.UDP || found.tcpState() == Connection.TCP_ESTABLISHED)
        && (keepsSource || (found.status() & Connection.SOURCE_NAT) != 0)
        && (keepsDestination || (found.status() & Connection.DESTINATION_NAT) != 0);
  }

  /** {@return the seconds that Linux would give the connection at a packet} */
  private int fullTimeout(Connection found) {
    if (System.nanoTime() - timeoutsReadNs > FlowKeeper.PERIOD.toNanos()) {
      timeouts.clear();
      timeoutsReadNs = System.nanoTime();
    }
    String name = found.tcpState() == 0 ? "udp_timeout_stream" : "tcp_timeout_" + TCP_STATES.get(found.tcpState());
    int seconds = timeouts.computeIfAbsent(name, _ -> Sysctl.read("net/netfilter/nf_conntrack_" + name));
    return seconds > 0 ? seconds : (int) found.timeoutSeconds();
  }
}
