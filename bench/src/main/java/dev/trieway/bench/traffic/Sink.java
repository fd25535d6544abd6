package dev.trieway.bench.traffic;

import dev.trieway.bench.router.Addresses;
import dev.trieway.bench.table.Routes;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.PacketBatch;
import java.util.Arrays;
import org.HdrHistogram.Histogram;
import org.jspecify.annotations.Nullable;

/**
 * Verifies and counts the frames of one trial. Sequence numbers wrap, so only differences count.
 */
final class Sink implements Link.Receiver {
  private final Traffic traffic;
  private final Expectation expectation;
  private final int linkHeader;
  private final int first;
  private final int[] lastByWay = new int[Link.PORTS * Routes.NEXT_HOPS];
  private final long[] firstArrivalNs = new long[Link.PORTS];
  private final long[] lastArrivalNs = new long[Link.PORTS];
  private final Histogram latencies = new Histogram(3_600_000_000_000L, 2);

  private @Nullable Timetable timetable;
  private int newest;
  private long received;
  private long wrong;
  private @Nullable String firstFault;

  /** Frames numbered before {@code first} are stragglers of an earlier trial, and are ignored. */
  Sink(Traffic traffic, Expectation expectation, boolean ethernet, int first) {
    this.traffic = traffic;
    this.expectation = expectation;
    this.first = first;
    linkHeader = ethernet ? Frames.ETHERNET_BYTES : 0;
    newest = first - 1;
    Arrays.fill(lastByWay, newest);
  }

  /** Records each frame's latency from the time at which it was due to be sent. */
  void time(Timetable sendTimes) {
    timetable = sendTimes;
  }

  @Override
  public void receive(PacketBatch frames, int port) {
    long nowNs = System.nanoTime();
    long before = received;
    for (int i = 0; i < frames.size(); i++) {
      take(frames.address(i), frames.length(i), port, nowNs);
    }
    if (received != before) {
      lastArrivalNs[port] = nowNs;
      if (firstArrivalNs[port] == 0) {
        firstArrivalNs[port] = nowNs;
      }
    }
  }

  private void take(long frame, int frameLength, int port, long nowNs) {
    long ip = frame + linkHeader;
    int length = frameLength - linkHeader;
    boolean ipv6 = length > 0 && Mem.getU8(ip) >> 4 == 6;
    if (length < Frames.leastLength(ipv6) || Mem.getU8(ip + (ipv6 ? 6 : 9)) != Frames.UDP) {
      return; // ICMP errors, and the hosts' own chatter.
    }
    int sequence = Mem.getInt(ip + Frames.payloadOffset(ipv6));
    if (sequence - first < 0) {
      return;
    }
    String fault = fault(frame, length, port, sequence);
    if (fault != null) {
      if (wrong++ == 0) {
        firstFault = "a packet to " + traffic.destination(sequence) + " " + fault;
      }
      return;
    }
    received++;
    lastByWay[way(port, sequence)] = sequence;
    if (sequence - newest > 0) {
      newest = sequence;
    }
    if (timetable != null) {
      long latencyNs = nowNs - timetable.dueNs(sequence - first);
      latencies.recordValue(Math.clamp(latencyNs, 0, latencies.getHighestTrackableValue()));
    }
  }

  private @Nullable String fault(long frame, int length, int port, int sequence) {
    boolean routed = expectation != Expectation.UNROUTED;
    int hop = traffic.hop(sequence);
    if (routed && hop == Traffic.DROPPED) {
      return "should have been dropped";
    }
    if (length != traffic.length(sequence)
        || !Frames.isIntact(
            frame + linkHeader, traffic, sequence, traffic.ttl(sequence) - (routed ? 1 : 0))
        || (linkHeader > 0
            && Mem.getU16Be(frame + 12) != Frames.etherType(traffic.isIpv6(sequence)))) {
      return "has a wrong length, TTL, checksum or content";
    }
    boolean rightWay =
        switch (expectation) {
          case UNROUTED, ROUTED -> true;
          case ROUTED_BY_MAC -> Mem.getLongBe(frame) >>> 16 == Addresses.gatewayMac(hop);
          case ROUTED_BY_PORT -> port == hop % Link.PORTS;
        };
    if (!rightWay) {
      return "went to the wrong next hop";
    }
    return sequence - lastByWay[way(port, sequence)] > 0 ? null : "came twice or out of order";
  }

  /** Order is owed only among packets that leave by one port, to one next hop. */
  private int way(int port, int sequence) {
    return port * Routes.NEXT_HOPS + Math.max(0, traffic.hop(sequence));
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
    return new Trial.Arrivals(
        received, wrong, firstFault, latencies, lastArrivalNs[0], firstArrivalNs[1]);
  }
}
