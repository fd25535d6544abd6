package dev.trieway.bench.traffic;

import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.table.RouteArray;
import dev.trieway.fib.Address;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.PacketBatch;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Verifies and counts the frames of one trial. Sequence numbers wrap, so only differences count.
 */
final class FrameChecker implements GeneratorLink.Receiver {
  private final TrafficPattern traffic;
  private final Expectation expectation;
  private final int first;
  private final int[] lastByPath = new int[GeneratorLink.PORTS * RouteArray.NEXT_HOPS];
  private final long[] firstArrivalNs = new long[GeneratorLink.PORTS];
  private final long[] lastArrivalNs = new long[GeneratorLink.PORTS];

  private int newest;
  private long received;
  private long wrong;
  private @Nullable String firstFault;

  /** Frames numbered before {@code first} belong to an earlier trial, and are ignored. */
  FrameChecker(TrafficPattern traffic, Expectation expectation, int first) {
    this.traffic = traffic;
    this.expectation = expectation;
    this.first = first;

    newest = first - 1;
    Arrays.fill(lastByPath, newest);
  }

  @Override
  public void receive(PacketBatch frames, int port) {
    long nowNs = System.nanoTime();
    long before = received;
    for (int i = 0; i < frames.size(); i++) {
      take(frames.address(i), frames.length(i), port);
    }
    if (received != before) {
      lastArrivalNs[port] = nowNs;
      if (firstArrivalNs[port] == 0) {
        firstArrivalNs[port] = nowNs;
      }
    }
  }

  private void take(long frame, int length, int port) {
    if (!GeneratedFrames.isTestTraffic(frame, length)
        || GeneratedFrames.sequence(frame) - first < 0) {
      return;
    }
    int sequence = GeneratedFrames.sequence(frame);
    // Only packets that leave by one port, to one next hop, must stay in order.
    int path = port * RouteArray.NEXT_HOPS + traffic.hop(sequence);
    String fault = fault(frame, length, path, sequence);
    if (fault != null) {
      if (wrong++ == 0) {
        firstFault = "a packet to " + Address.ipv4(traffic.destination(sequence)) + " " + fault;
      }
      return;
    }
    received++;
    lastByPath[path] = sequence;
    if (sequence - newest > 0) {
      newest = sequence;
    }
  }

  private @Nullable String fault(long frame, int length, int path, int sequence) {
    int ttl = expectation == Expectation.UNROUTED ? GeneratedFrames.TTL : GeneratedFrames.TTL - 1;
    if (!GeneratedFrames.isIntact(frame, length, traffic.destination(sequence), ttl)) {
      return "has a wrong length, TTL, checksum or content";
    }
    if (expectation == Expectation.ROUTED_BY_MAC
        && Mem.getLongBe(frame) >>> 16 != Addresses.gatewayMac(traffic.hop(sequence))) {
      return "went to the wrong next hop";
    }
    return sequence - lastByPath[path] > 0 ? null : "came twice or out of order";
  }

  /** The highest sequence number that has come back. */
  int newest() {
    return newest;
  }

  long received() {
    return received;
  }

  long wrong() {
    return wrong;
  }

  Trial.Arrivals arrivals() {
    return new Trial.Arrivals(received, wrong, firstFault, lastArrivalNs[0], firstArrivalNs[1]);
  }
}
