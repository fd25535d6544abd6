package dev.trieway.control.host.netfilter;

import dev.trieway.control.host.interfaces.Sysctl;
import dev.trieway.control.netlink.ConntrackEntry;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.forwarder.flow.FlowState;
import dev.trieway.forwarder.flow.FlowTable;
import dev.trieway.forwarder.flow.Tuple;
import dev.trieway.forwarder.ip.IpProtocol;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the flow table in step with Linux's connection tracking, which still owns the connections.
 * It polls the installed ones instead of subscribing to events, since every short connection would
 * send an event.
 */
public final class ConntrackSync {
  public static final int MAX_CONNECTIONS = 16_384;

  /** Any other bit, such as that of a helper or of an offload, leaves a connection to Linux. */
  private static final int PLAIN_STATUS =
      ConntrackEntry.EXPECTED
          | ConntrackEntry.SEEN_REPLY
          | ConntrackEntry.ASSURED
          | ConntrackEntry.CONFIRMED
          | ConntrackEntry.SOURCE_NAT
          | ConntrackEntry.DESTINATION_NAT
          | ConntrackEntry.SOURCE_NAT_DONE
          | ConntrackEntry.DESTINATION_NAT_DONE;

  /** The names of the timeouts, by TCP's state. */
  private static final List<String> TCP_STATES =
      List.of(
          "none",
          "syn_sent",
          "syn_recv",
          "established",
          "fin_wait",
          "close_wait",
          "last_ack",
          "time_wait",
          "close",
          "syn_sent");

  /** How many seconds a busy connection's timeout may run down before it is reset. */
  private static final int MOST_SLACK_SECONDS = 4;

  /** A connection in the table. */
  static final class Installed extends FlowSync.SyncedEntry {
    final ConntrackEntry first;
    final ConntrackEntry.Name name;
    final List<FlowTable.Entry> entries;

    /** By direction, the port by which the program has asked to send. */
    final int[] wanted = {FlowTable.NO_PORT, FlowTable.NO_PORT};

    /** Whether it has been used since Linux's timeout was set. */
    boolean needsRefresh;

    boolean wasRefreshed;

    Installed(ConntrackEntry first, List<FlowTable.Entry> entries) {
      this.first = first;
      name = new ConntrackEntry.Name(first.original());
      this.entries = entries;
    }

    boolean hasEnded() {
      return entries.getFirst().hasEnded();
    }

    /** {@return whether the program has ended it, or asked for a port, since it was last read} */
    boolean hasChanged() {
      return hasEnded()
          || entries.getFirst().wantedEgress() != wanted[0]
          || entries.getLast().wantedEgress() != wanted[1];
    }

    boolean isWanted() {
      return wanted[0] != FlowTable.NO_PORT || wanted[1] != FlowTable.NO_PORT;
    }
  }

  private record Write(ConntrackEntry.Name name, ConntrackEntry.State state) {}

  /** By the tuples of both directions. Other threads may read it. */
  final Map<Tuple, Installed> byTuple = new ConcurrentHashMap<>();

  final Queue<Installed> due = new ArrayDeque<>();

  private final FlowTable table;
  private final NetlinkSocket netfilter;
  private final int[] timeouts = new int[TCP_STATES.size()];
  private long timeoutsReadNs;

  ConntrackSync(FlowTable table, NetlinkSocket netfilter) {
    this.table = table;
    this.netfilter = netfilter;
  }

  /**
   * Installs the reported connections that the program can forward, and refreshes those that are
   * installed already.
   */
  void handleReports(List<FlowTable.ConnectionReport> reports) throws IOException {
    Set<Installed> known = new LinkedHashSet<>();
    List<FlowTable.ConnectionReport> fresh = new ArrayList<>();
    for (FlowTable.ConnectionReport report : reports) {
      Installed connection = byTuple.get(report.tuple());
      if (connection == null && hasRoom()) {
        fresh.add(report);
      } else if (connection != null && connection.hasChanged()) {
        known.add(connection);
      }
    }
    refresh(List.copyOf(known));
    long asOfNs = System.nanoTime();
    List<@Nullable ConntrackEntry> answers =
        netfilter.askAll(
            "read connections",
            fresh,
            (report, out) -> new ConntrackEntry.Name(report.tuple()).request(out),
            ConntrackEntry::decode);
    for (int i = 0; i < fresh.size(); i++) {
      ConntrackEntry found = answers.get(i);
      Tuple seen = fresh.get(i).tuple();
      if (found != null
          && canForward(found.state())
          && isConsistent(found)
          && hasRoom()
          && !byTuple.containsKey(seen)) {
        Tuple leaves =
            (seen.equals(found.original()) ? found.reply() : found.original()).reversed();
        if (!fresh.get(i).forHost() || !leaves.destination().equals(seen.destination())) {
          install(found, asOfNs);
        }
      }
    }
  }

  /**
   * Compares connections with Linux's, tells Linux that they are in use, and renews their
   * deadlines.
   */
  void refresh(List<Installed> batch) throws IOException {
    // Read these first: a packet for another port may have made Linux end the connection.
    for (Installed connection : batch) {
      connection.wanted[0] = connection.entries.getFirst().wantedEgress();
      connection.wanted[1] = connection.entries.getLast().wantedEgress();
    }
    long asOfNs = System.nanoTime();
    List<ConntrackEntry.@Nullable State> answers =
        netfilter.askAll(
            "read connections",
            batch,
            (connection, out) -> connection.name.request(out),
            ConntrackEntry.State::decode);
    List<Write> writes = new ArrayList<>();
    for (int i = 0; i < batch.size(); i++) {
      Installed connection = batch.get(i);
      ConntrackEntry.State now = answers.get(i);
      ConntrackEntry.State first = connection.first.state();
      if (now == null || now.id() != first.id() || now.replyHash() != first.replyHash()) {
        remove(connection);
      } else if (follow(connection, now, asOfNs)) {
        writes.add(new Write(connection.name, now));
      }
    }
    netfilter.askAll(
        "refresh connections",
        writes,
        (each, out) -> each.name.requestRefresh(out, each.state, fullTimeout(each.state)),
        _ -> null);
    for (Installed connection : batch) {
      for (int direction = 0;
          direction < connection.wanted.length && !connection.isRemoved;
          direction++) {
        connection.entries.get(direction).allow(connection.wanted[direction]);
        connection.entries.get(direction).trustUntil(asOfNs + FlowSync.VALIDITY.toNanos());
      }
    }
  }

  /**
   * Removes a connection that has changed or is idle, and returns whether Linux's entry needs a
   * write.
   */
  private boolean follow(Installed connection, ConntrackEntry.State now, long nowNs) {
    boolean usedThere = connection.entries.getFirst().takeUsedFlag();
    boolean used = connection.entries.getLast().takeUsedFlag() || usedThere;
    int full = fullTimeout(now);
    if (!canForward(now)
        || connection.hasEnded()
        || now.mark() != connection.first.state().mark()
        || connection.isIdle(used, connection.isWanted(), nowNs)) {
      remove(connection);
      // Our last write may have come just after the FIN or the RST, and replaced its short timeout.
      return connection.wasRefreshed
          && now.tcpState() > ConntrackEntry.TCP_ESTABLISHED
          && now.timeoutSeconds() > full;
    }
    connection.needsRefresh |= used;
    int slack = used ? Math.min(MOST_SLACK_SECONDS, full / 4) : 0;
    boolean mustRelax =
        !now.isLiberal() && connection.isWanted() && (used || !connection.wasRefreshed);
    boolean writes = mustRelax || (connection.needsRefresh && full - now.timeoutSeconds() >= slack);
    connection.needsRefresh &= !writes;
    connection.wasRefreshed |= writes;
    return writes;
  }

  private boolean hasRoom() {
    return byTuple.size() < 2 * MAX_CONNECTIONS;
  }

  /**
   * The program finds the entry at once, but forwards by it only after it has asked for an output
   * port and been allowed that.
   */
  private void install(ConntrackEntry found, long asOfNs) {
    int state =
        FlowState.ESTABLISHED
            | ((found.state().status() & ConntrackEntry.EXPECTED) == 0 ? 0 : FlowState.EXPECTED)
            | ((found.state().status() & ConntrackEntry.SOURCE_NAT) == 0 ? 0 : FlowState.SOURCE_NAT)
            | ((found.state().status() & ConntrackEntry.DESTINATION_NAT) == 0
                ? 0
                : FlowState.DESTINATION_NAT);
    List<FlowTable.Entry> entries =
        table.add(found.original(), found.reply(), state, found.state().mark());
    if (!entries.isEmpty()) {
      Installed connection = new Installed(found, entries);
      byTuple.put(found.original(), connection);
      byTuple.put(found.reply(), connection);
      due.add(connection);
      entries.forEach(entry -> entry.trustUntil(asOfNs + FlowSync.VALIDITY.toNanos()));
    }
  }

  private void remove(Installed connection) {
    connection.isRemoved = true;
    connection.entries.forEach(FlowTable.Entry::remove);
    byTuple.remove(connection.first.original(), connection);
    byTuple.remove(connection.first.reply(), connection);
  }

  private static boolean canForward(ConntrackEntry.State state) {
    return (state.status() & ~PLAIN_STATUS) == 0
        && (state.status() & ConntrackEntry.ASSURED) != 0
        && !state.isSpecial()
        && (state.tcpState() == 0 || state.tcpState() == ConntrackEntry.TCP_ESTABLISHED);
  }

  /** Linux translates by the status, and the program by the tuples, so the two must agree. */
  private static boolean isConsistent(ConntrackEntry found) {
    Tuple in = found.original();
    Tuple out = found.reply().reversed();
    int status = found.state().status();
    boolean keepsSource = in.source().equals(out.source()) && in.sourcePort() == out.sourcePort();
    boolean keepsDestination =
        in.destination().equals(out.destination()) && in.destinationPort() == out.destinationPort();
    return (in.protocol() == IpProtocol.UDP || found.state().tcpState() != 0)
        && (keepsSource || (status & ConntrackEntry.SOURCE_NAT) != 0)
        && (keepsDestination || (status & ConntrackEntry.DESTINATION_NAT) != 0);
  }

  /** {@return the seconds that Linux would give the connection at a packet} */
  private int fullTimeout(ConntrackEntry.State state) {
    if (System.nanoTime() - timeoutsReadNs > FlowSync.PERIOD.toNanos()) {
      Arrays.fill(timeouts, 0);
      timeoutsReadNs = System.nanoTime();
    }
    int number = state.tcpState();
    if (timeouts[number] == 0) {
      timeouts[number] =
          Sysctl.read(
              "net/netfilter/nf_conntrack_"
                  + (number == 0 ? "udp_timeout_stream" : "tcp_timeout_" + TCP_STATES.get(number)));
    }
    return timeouts[number] > 0 ? timeouts[number] : (int) state.timeoutSeconds();
  }
}
