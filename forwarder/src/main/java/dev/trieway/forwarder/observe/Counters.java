package dev.trieway.forwarder.observe;

import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.table.NextHopCounters;
import java.util.List;
import java.util.Map;

/**
 * All counters, each worker's taken between two batches. In every snapshot {@code received = sent +
 * delivered + dropped + waiting}, but for the packets that the kernel path forwards while it is
 * taken.
 *
 * @param ports by name, in the order in which they were added
 * @param total the sum over all ports, the removed ones included
 * @param paths the received frames by the way that they took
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
