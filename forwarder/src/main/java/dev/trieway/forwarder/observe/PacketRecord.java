package dev.trieway.forwarder.observe;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.port.LinkType;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One packet's way through a worker. A packet that waits for a neighbour gets a second record when
 * its wait ends.
 *
 * @param table the table of the port on which it came in
 * @param ip null if it has no readable IP header
 * @param steps may be empty in a sample
 * @param nextHop the gateway, or on its own link the destination; null if it was not routed
 * @param sent what left because of it: itself, its pieces, or an ICMP message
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

  /** How a packet's way ended. */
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
