package dev.trieway.forwarder.observe;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.port.LinkType;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a worker or an XDP program did with one packet. A packet that waits for a neighbour gets a
 * second record when its wait ends.
 *
 * @param table the ingress port's table
 * @param ip null if it has no readable IP header
 * @param steps may be empty in a sample
 * @param nextHop the gateway, or the destination if that is on the link; null if it was not routed
 * @param sent the frames sent because of it: itself, its pieces, or an ICMP message
 */
public record PacketRecord(
    Instant time,
    int worker,
    int table,
    Frame received,
    @Nullable IpSummary ip,
    List<Step> steps,
    Outcome outcome,
    @Nullable DropReason dropReason,
    @Nullable Address nextHop,
    List<Frame> sent) {

  /** The worker of a packet that stayed in the kernel. */
  public static final int NO_WORKER = -1;

  /** What finally happened to the packet. */
  public enum Outcome {
    SENT,
    DELIVERED,
    DROPPED,
    WAITING
  }

  /** One stage, such as {@code lookup}, and what happened in it. */
  public record Step(String stage, String detail) {}

  /** A frame on a port. Nobody changes the bytes. */
  @SuppressWarnings("ArrayRecordComponent")
  public record Frame(String port, LinkType linkType, byte[] bytes) {}

  /** {@return about how much heap the record takes} */
  long heapBytes() {
    return 1024 + received.bytes.length + sent.stream().mapToLong(f -> f.bytes.length + 64).sum();
  }
}
