package dev.trieway.control.tools.demo;

import dev.trieway.config.route.Route;
import dev.trieway.control.router.Router;
import dev.trieway.control.routing.Change;
import dev.trieway.control.routing.Source;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;

/**
 * Sends the demo's packets in bursts that fit a socket's buffer. Routes change in the middle of
 * each, on the control thread, while the worker forwards. A burst ends when every packet has come
 * out or is in one of the router's drop counters.
 */
final class DemoTraffic {
  private static final int BURST = 125;
  private static final int CHANGES_PER_BURST = 4;
  private static final Duration TIMEOUT = Duration.ofSeconds(20);

  private final Router router;
  private final DemoSockets wires;
  private final DemoWorkload workload;
  private final PacketChecker checker;
  private int sent;
  private int sentIpv6;
  private int changes;

  DemoTraffic(Router router, DemoSockets wires, DemoWorkload workload, PacketChecker checker) {
    this.router = router;
    this.wires = wires;
    this.workload = workload;
    this.checker = checker;
  }

  /** Sends this many packets, or stops at the first burst that loses some. */
  void run(int packets) throws IOException {
    boolean accounted = true;
    while (accounted && sent < packets) {
      CompletableFuture<?> changed = sendBurst(Math.min(BURST, packets - sent));
      accounted = collectBurst();
      changed.join();
      checker.endBurst();
    }
  }

  int sent() {
    return sent;
  }

  int sentIpv6() {
    return sentIpv6;
  }

  int changes() {
    return changes;
  }

  private CompletableFuture<?> sendBurst(int size) throws IOException {
    List<DemoWorkload.Change> planned =
        Stream.generate(workload::nextChange).limit(CHANGES_PER_BURST).toList();
    List<Probe> probes = new ArrayList<>();
    while (probes.size() < size) {
      probes.add(workload.nextProbe(sent + probes.size(), planned));
      checker.expect(probes.getLast());
    }
    send(probes.subList(0, size / 2));
    CompletableFuture<?> changed =
        CompletableFuture.allOf(
            planned.stream().map(this::change).toArray(CompletableFuture<?>[]::new));
    send(probes.subList(size / 2, size));
    return changed;
  }

  private void send(List<Probe> probes) throws IOException {
    for (Probe probe : probes) {
      wires.send(probe);
      sent++;
      sentIpv6 += probe.destination().family() == Family.IPV6 ? 1 : 0;
    }
  }

  private CompletableFuture<Void> change(DemoWorkload.Change change) {
    changes++;
    checker.change(change.model(), change.route(), change.outcomes());
    Route route = DemoTable.route(change.model().prefix(change.route()), change.outcomes());
    boolean withdrawn = change.outcomes() == Outcomes.NO_ROUTE;
    Change edit = withdrawn ? Change.delete(route) : Change.put(route);
    return CompletableFuture.runAsync(
        () -> router.routing().apply(Source.CONFIG, List.of(edit)), router.loop());
  }

  /** {@return false if packets are still missing after a long wait} */
  private boolean collectBurst() throws IOException {
    long deadlineNs = System.nanoTime() + TIMEOUT.toNanos();
    while (System.nanoTime() - deadlineNs < 0) {
      long dropped = router.dataplane().counters().dropped();
      wires.receive(checker);
      if (checker.arrived() + dropped >= sent) {
        return true;
      }
      wires.awaitPacket();
    }
    return false;
  }
}
