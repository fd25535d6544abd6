package dev.trieway.control.host.netfilter;

import dev.trieway.config.route.NextHop;
import dev.trieway.control.base.Faults;
import dev.trieway.control.netlink.ConntrackEntry;
import dev.trieway.control.netlink.NetlinkSocket;
import dev.trieway.forwarder.flow.FlowTable;
import dev.trieway.forwarder.table.NextHopTable;
import dev.trieway.forwarder.table.PortTable;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Queue;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * With {@code beside_linux}, the thread that fills the {@link FlowTable}. It refreshes the
 * installed entries before it handles new reports, so a flood of connections slows only the new
 * ones.
 */
public final class FlowSync implements AutoCloseable {
  /** How often an entry is compared with Linux. */
  static final Duration PERIOD = Duration.ofMillis(500);

  /** How long the program may use an entry after it was compared with Linux. */
  public static final Duration VALIDITY = Duration.ofMillis(950);

  private static final Duration IDLE = Duration.ofSeconds(10);
  private static final Duration UNWANTED = Duration.ofSeconds(1);

  /** Entries that are due within this time are renewed together. */
  private static final Duration EARLY = Duration.ofMillis(20);

  private static final int MOST_WAITING = 32_768;

  /** The state that connections and multipath pairs have in common. */
  static class SyncedEntry {
    long dueNs = System.nanoTime() + PERIOD.toNanos();
    boolean isRemoved;
    private long usedNs = System.nanoTime();

    /**
     * Records any use, and returns whether the entry has been idle too long. The limit is shorter
     * for an entry that the program has not asked to forward by.
     */
    boolean isIdle(boolean used, boolean wanted, long nowNs) {
      usedNs = used ? nowNs : usedNs;
      return nowNs - usedNs > (wanted ? IDLE : UNWANTED).toNanos();
    }
  }

  /** A connection, with the port by which each direction leaves once Trieway sends it. */
  public record ConnectionView(
      ConntrackEntry connection, @Nullable String originalPort, @Nullable String replyPort) {}

  private interface Refresh<K> {
    void accept(List<K> batch) throws IOException;
  }

  private final FlowTable table;
  private final PortTable ports;
  private final NetlinkSocket kernel = NetlinkSocket.forRequests();
  private final NetlinkSocket netfilter = NetlinkSocket.open(NetlinkSocket.Service.NETFILTER);
  private final ConntrackSync connections;
  private final MultipathSync members;
  private final Queue<FlowTable.Report> waiting = new ArrayDeque<>();
  private volatile boolean closed;
  private boolean hasFailed;

  public FlowSync(
      FlowTable table, NextHopTable nextHops, Supplier<Map<Integer, String>> portsByIndex)
      throws IOException {
    this.table = table;
    ports = nextHops.ports();
    connections = new ConntrackSync(table, netfilter);
    members = new MultipathSync(table, kernel, nextHops, portsByIndex);
    Thread.ofPlatform().daemon().name("trieway-flows").start(this::run);
  }

  /** {@return the connections that the program forwards} Any thread may call. */
  public Stream<ConnectionView> connections() {
    return connections.byTuple.values().stream()
        .distinct()
        .filter(ConntrackSync.Installed::isWanted)
        .map(entry ->
            new ConnectionView(entry.first, portName(entry.wanted[0]), portName(entry.wanted[1])));
  }

  /** {@return the next hops that Linux has chosen} Any thread may call. */
  public Map<FlowTable.Pair, NextHop> members() {
    Map<FlowTable.Pair, NextHop> all = new HashMap<>();
    members.byPair.forEach((pair, entry) ->
        Optional.ofNullable(entry.member).ifPresent(member -> all.put(pair, member)));
    return all;
  }

  @Override
  public void close() {
    closed = true;
  }

  private @Nullable String portName(int number) {
    return number == FlowTable.NO_PORT ? null : ports.name(number);
  }

  private void run() {
    try (kernel;
        netfilter) {
      while (!closed) {
        try {
          runOnce();
        } catch (IOException e) {
          if (!hasFailed) {
            Faults.report("following Linux's connections", e);
          }
          hasFailed = true;
          LockSupport.parkNanos(PERIOD.toNanos());
        }
      }
    }
  }

  private void runOnce() throws IOException {
    long waitNs =
        Math.min(
            refreshDue(connections.due, connections::refresh),
            refreshDue(members.due, members::refresh));
    table.readReports(
        Duration.ofNanos(waiting.isEmpty() ? waitNs : 0),
        report -> {
          if (waiting.size() < MOST_WAITING) {
            waiting.add(report);
          }
        });
    List<FlowTable.ConnectionReport> ofConnections = new ArrayList<>();
    List<FlowTable.MemberReport> ofMembers = new ArrayList<>();
    for (int i = 0; i < NetlinkSocket.BATCH && !waiting.isEmpty(); i++) {
      switch (waiting.remove()) {
        case FlowTable.ConnectionReport report -> ofConnections.add(report);
        case FlowTable.MemberReport report -> ofMembers.add(report);
      }
    }
    connections.handleReports(ofConnections);
    if (!ofMembers.isEmpty()) {
      members.handleReports(ofMembers);
    }
  }

  /** {@return the nanoseconds until more are due} */
  private static <K extends SyncedEntry> long refreshDue(Queue<K> due, Refresh<K> refresh)
      throws IOException {
    long untilNs = System.nanoTime() + EARLY.toNanos();
    while (!due.isEmpty() && due.element().dueNs - untilNs < 0) {
      List<K> batch = new ArrayList<>();
      while (batch.size() < NetlinkSocket.BATCH
          && !due.isEmpty()
          && due.element().dueNs - untilNs < 0) {
        K next = due.remove();
        if (!next.isRemoved) {
          next.dueNs = System.nanoTime() + PERIOD.toNanos();
          batch.add(next);
          due.add(next);
        }
      }
      refresh.accept(batch);
    }
    return due.isEmpty() ? PERIOD.toNanos() : Math.max(0, due.element().dueNs - System.nanoTime());
  }
}
