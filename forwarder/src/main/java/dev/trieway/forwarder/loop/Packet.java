package dev.trieway.forwarder.loop;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.firewall.CompiledRule;
import dev.trieway.forwarder.ip.IcmpType;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.observe.PacketRecord.Outcome;
import dev.trieway.forwarder.observe.Tap;
import dev.trieway.forwarder.port.Offload;
import dev.trieway.forwarder.table.Adjacencies;
import dev.trieway.forwarder.table.ResolvedRoute;
import org.jspecify.annotations.Nullable;

/**
 * A reused cursor on the packet that is on the general path.
 *
 * <p>Every length and offset here has been checked against the frame. Later steps use these copies
 * and never the packet's own fields, which a peer that shares the memory may have changed.
 */
final class Packet {
  /** The {@link #headroom} of a packet in a buffer that is reused before the batch is sent. */
  static final int STAGED = -1;

  /** The {@link #transport} of a packet that does not show its transport header. */
  static final int HIDDEN = -1;

  /** The {@link #destinationMac} of a frame that is for no virtual MAC address. */
  static final long OWN_MAC = -1;

  // As received
  PortState ingress = PortState.ABSENT;
  long frame;
  int frameLength;
  long frameOffload;
  int vlanTag;

  // From the link header
  long destinationMac;
  long ip;

  /** The bytes before {@link #ip} that a link header may overwrite, or {@link #STAGED}. */
  int headroom;

  boolean ipv6;

  // From the IP header. Addresses are laid out as in Address.
  boolean hasHeader;
  int length;
  int headerLength;
  long sourceHigh;
  long sourceLow;
  long destinationHigh;
  long destinationLow;
  int dscp;
  int ttl;
  int protocol;

  /** The offset of the header of {@link #protocol} from {@link #ip}, or {@link #HIDDEN}. */
  int transport;

  boolean fragment;
  boolean mayFragment;

  /** In bytes. */
  int fragmentOffset;

  /** The checked {@link Offload}, counted from {@link #ip}. */
  long offload;

  /** For GSO, the bytes of headers that every segment repeats. */
  int segmentHeaders;

  /** For GSO inside a tunnel, the offset of the inner IP header. Otherwise 0. */
  int innerIp;

  /** The egress MTU. It is read once, since it may change at any time. */
  int mtu;

  /** Whether the router made it. */
  boolean generated;

  /**
   * The MTU or the pointer to put in the ICMP error if the packet is dropped, or -1 for no error.
   */
  int errorDetail;

  /** Whether the filter has already been applied, in the batch or before the packet waited. */
  boolean filtered;

  /** Whether it has waited for a neighbour, and is routed again. */
  boolean waited;

  /** The random number for sampling, or {@link Tap#NOT_SAMPLED}. */
  long sampleKey;

  // What happened, for a trace
  /** The index of the matching filter rule, or 0. */
  int filterRule;

  @Nullable CompiledRule firewallRule;

  Outcome outcome = Outcome.DROPPED;
  boolean lookedUp;
  int fibValue;
  final ResolvedRoute route = new ResolvedRoute();
  int adjacency;
  @Nullable IcmpType answer;
  LoopCounter answerOutcome = LoopCounter.ICMP_GENERATED;

  /** Points the cursor at a new frame, whose link header is yet to be read. */
  void load(PortState port, long address, int bytes, long offloadWork, int tag) {
    ingress = port;
    frame = address;
    frameLength = bytes;
    frameOffload = offloadWork;
    vlanTag = tag;
    ip = address;
    headroom = 0;
    hasHeader = false;
    offload = Offload.NONE;
    generated = false;
    errorDetail = 0;
    filtered = false;
    waited = false;
    destinationMac = OWN_MAC;
    firewallRule = null;
    sampleKey = Tap.NOT_SAMPLED;
    filterRule = 0;
    lookedUp = false;
    adjacency = Adjacencies.NONE;
    answer = null;
  }

  int linkHeaderLength() {
    return (int) (ip - frame);
  }

  /** {@return the bytes of the frame from {@link #ip} on} */
  int available() {
    return frameLength - linkHeaderLength();
  }

  /** {@return whether this many bytes of the transport header are there} */
  boolean hasTransportBytes(int bytes) {
    return transport != HIDDEN && transport + bytes <= length;
  }

  boolean isGso() {
    return Offload.gsoType(offload) != Offload.GSO_NONE;
  }

  /** {@return the length of the longest IP packet that this becomes on a wire} */
  int wireLength() {
    return isGso() ? Math.min(length, segmentHeaders + Offload.gsoSize(offload)) : length;
  }

  Family family() {
    return ipv6 ? Family.IPV6 : Family.IPV4;
  }

  int source4() {
    return (int) (sourceHigh >>> 32);
  }

  int destination4() {
    return (int) (destinationHigh >>> 32);
  }

  Address source() {
    return new Address(family(), sourceHigh, sourceLow);
  }

  Address destination() {
    return new Address(family(), destinationHigh, destinationLow);
  }
}
