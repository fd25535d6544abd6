package dev.trieway.forwarder.observe;

import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.table.NextHopCounters;
import java.util.List;
import java.util.Map;

/**
 * A snapshot of all counters. Each worker's are read between two batches. {@code received = sent +
 * delivered + dropped + waiting} holds in every snapshot, except for packets that an XDP program
 * handles while it is taken.
 *
 * @param ports by name, in the order in which they were added
 * @param total the sum over all ports, including removed ones
 * @param paths the received frames, by the path that they took
 * @param leftToLinux those of the path {@code LINUX}, by reason
 * @param waiting received packets that wait for a neighbour now
 */
public record Counters(
    Map<String, PortCounters> ports,
    PortCounters total,
    LoopCounters loop,
    List<NextHopCounters> nextHops,
    Map<PacketPath, Long> paths,
    Map<LeftToLinux, Long> leftToLinux,
    long waiting) {

  public long received() {
    return total.get(PortCounter.RX_PACKETS);
  }

  /** {@return the received packets that were sent on} One that was split counts once. */
  public long sent() {
    return total.get(PortCounter.TX_PACKETS) - total.get(PortCounter.TX_GENERATED);
  }

  public long delivered() {
    return total.get(PortCounter.DELIVERED);
  }

  public long dropped() {
    return total.dropped();
  }
}
