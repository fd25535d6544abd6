package dev.trieway.forwarder.loop;

import dev.trieway.fib.Address;
import dev.trieway.forwarder.ip.Checksum;
import dev.trieway.forwarder.ip.IcmpType;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Ipv4;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.LoopCounter;
import dev.trieway.forwarder.observe.LoopCounters;
import dev.trieway.forwarder.port.Offload;
import org.jspecify.annotations.Nullable;

/** Builds the ICMP and ICMPv6 messages that answer packets. Each is valid until the next. */
final class IcmpOutput {
  /** RFC 1812 section 4.3.2.3. */
  private static final int MAX_IPV4_ERROR = 576;

  /** RFC 1812 section 4.3.2.5: internetwork control, and the packet's own type of service. */
  private static final int PRECEDENCE = 0xC0;

  private static final int TOS_BITS = 0x1E;
  private static final int TTL = 64;
  private static final int MIN_BURST = 50;

  private final Packet message = new Packet();
  private final long buffer;
  private final WorkerPorts ports;
  private final LoopCounters counters;
  private final RateLimiter errors;

  /** A separate limit, so that a flood of other errors cannot break path MTU discovery. */
  private final RateLimiter tooBigErrors;

  private int nextId;

  /** Whether routes are still loading. A missing route then gets no error. */
  boolean loading;

  IcmpOutput(Buffers buffers, WorkerPorts ports, double rate, LoopCounters counters) {
    this.buffer = buffers.icmp;
    this.ports = ports;
    this.counters = counters;
    int burst = (int) Math.max(MIN_BURST, rate / 20);
    errors = new RateLimiter(rate, burst);
    tooBigErrors = new RateLimiter(rate, burst);
  }

  /** {@return the error for a dropped packet, or null if it gets none} */
  @Nullable Packet error(Packet packet, DropReason reason) {
    IcmpType type = typeFor(packet, reason);
    if (type == null || (loading && type == IcmpType.NO_ROUTE) || !mayAnswer(packet)) {
      return null;
    }
    packet.answer = type;
    if (!(type == IcmpType.TOO_BIG ? tooBigErrors : errors).allows(System.nanoTime())) {
      countOutcome(packet, LoopCounter.ICMP_RATE_LIMITED);
      return null;
    }
    Address own =
        ports.sourceFor(packet.ingress, packet.family(), packet.sourceHigh, packet.sourceLow);
    boolean local = type == IcmpType.PORT_UNREACHABLE;
    if (own == null && !local) {
      countOutcome(packet, LoopCounter.ICMP_NO_SOURCE);
      return null;
    }
    int header = packet.ipv6 ? Ipv6.HEADER : Ipv4.HEADER;
    int maxQuoted = (packet.ipv6 ? Ipv6.MIN_MTU : MAX_IPV4_ERROR) - header - IcmpType.HEADER;
    int quoted = Math.min(packet.length, maxQuoted);
    Mem.putIntBe(buffer + header + 4, detail(packet, type));
    Mem.copy(packet.ip, buffer + header + IcmpType.HEADER, quoted);
    int tos = packet.ipv6 ? 0 : PRECEDENCE | (Mem.getU8(packet.ip + Ipv4.TOS) & TOS_BITS);
    return finish(packet, type, local ? null : own, tos, IcmpType.HEADER + quoted);
  }

  private static @Nullable IcmpType typeFor(Packet packet, DropReason reason) {
    return switch (reason) {
      case NO_ROUTE, NO_NEXT_HOP -> IcmpType.NO_ROUTE;
      case UNREACHABLE -> IcmpType.UNREACHABLE;
      case PROHIBIT -> IcmpType.PROHIBITED;
      case NO_NEIGHBOR -> IcmpType.ADDRESS_UNREACHABLE;
      case TTL_EXCEEDED -> IcmpType.TIME_EXCEEDED;
      case TOO_BIG -> IcmpType.TOO_BIG;
      case BAD_OPTION -> packet.errorDetail > 0 ? IcmpType.PARAMETER_PROBLEM : null;
      case NO_LISTENER -> packet.protocol == IpProtocol.UDP ? IcmpType.PORT_UNREACHABLE : null;
      case LINK_LOCAL ->
          packet.ipv6 && !Ipv6.isLinkLocal(packet.destinationHigh) ? IcmpType.BEYOND_SCOPE : null;
      default -> null;
    };
  }

  /**
   * RFC 1812 section 4.3.2.7 and RFC 4443 section 2.4 (e). Multicast and martians were dropped
   * before, for reasons that call for no error.
   */
  private static boolean mayAnswer(Packet packet) {
    if (!packet.ipv6
        && (packet.transport == Packet.HIDDEN
            || WorkerPorts.isBroadcast(packet.ingress, packet.source4())
            || WorkerPorts.isBroadcast(packet.ingress, packet.destination4()))) {
      return false;
    }
    if (!isIcmp(packet) || packet.transport == Packet.HIDDEN) {
      return true;
    }
    return packet.hasTransportBytes(1)
        && IcmpType.mayBeAnswered(Mem.getU8(packet.ip + packet.transport), packet.ipv6);
  }

  private static int detail(Packet packet, IcmpType type) {
    if (type == IcmpType.PARAMETER_PROBLEM) {
      return packet.ipv6 ? packet.errorDetail : packet.errorDetail << 24;
    }
    return type == IcmpType.TOO_BIG ? packet.errorDetail : 0;
  }

  private static boolean isIcmp(Packet packet) {
    return packet.protocol == (packet.ipv6 ? IpProtocol.ICMPV6 : IpProtocol.ICMP);
  }

  /** {@return whether the packet is a whole echo request} */
  boolean isEchoRequest(Packet packet) {
    return isIcmp(packet)
        && !packet.fragment
        && packet.hasTransportBytes(IcmpType.HEADER)
        && IcmpType.isEchoRequest(Mem.getU8(packet.ip + packet.transport), packet.ipv6);
  }

  /** {@return the reply to an echo request, or null if its checksum is wrong} */
  @Nullable Packet echoReply(Packet request) {
    long icmp = request.ip + request.transport;
    int length = request.length - request.transport;
    if (Checksum.fold(sum(request.ip, request.ipv6, icmp, length)) != 0xFFFF) {
      return null;
    }
    Mem.copy(icmp, buffer + (request.ipv6 ? Ipv6.HEADER : Ipv4.HEADER), length);
    request.answer = IcmpType.ECHO_REPLY;
    return finish(request, IcmpType.ECHO_REPLY, null, request.dscp << 2, length);
  }

  /**
   * Writes the IP and ICMP headers before the body. A null source means the packet's destination.
   */
  private Packet finish(
      Packet packet, IcmpType type, @Nullable Address source, int tos, int icmpLength) {
    long high = source == null ? packet.destinationHigh : source.high();
    long low = source == null ? packet.destinationLow : source.low();
    int header = packet.ipv6 ? Ipv6.HEADER : Ipv4.HEADER;
    if (packet.ipv6) {
      Mem.putIntBe(buffer, 6 << 28 | tos << 20);
      Mem.putIntBe(buffer + Ipv6.PAYLOAD_LENGTH, icmpLength << 16 | IpProtocol.ICMPV6 << 8 | TTL);
      Mem.putLongBe(buffer + Ipv6.SOURCE, high);
      Mem.putLongBe(buffer + Ipv6.SOURCE + 8, low);
      Mem.putLongBe(buffer + Ipv6.DESTINATION, packet.sourceHigh);
      Mem.putLongBe(buffer + Ipv6.DESTINATION + 8, packet.sourceLow);
    } else {
      Mem.putIntBe(buffer, Ipv4.PLAIN << 24 | tos << 16 | (header + icmpLength));
      Mem.putIntBe(buffer + Ipv4.ID, nextId++ << 16);
      Mem.putU16Be(buffer + Ipv4.TTL, TTL << 8 | IpProtocol.ICMP);
      Mem.putLongBe(buffer + Ipv4.SOURCE, high | packet.sourceHigh >>> 32);
      Ipv4.setChecksum(buffer, header);
    }
    long icmp = buffer + header;
    Mem.putIntBe(icmp, type.number(packet.ipv6) << 16);
    Mem.putU16(
        icmp + IcmpType.CHECKSUM, ~Checksum.fold(sum(buffer, packet.ipv6, icmp, icmpLength)));
    message.load(packet.ingress, buffer, header + icmpLength, Offload.NONE, 0);
    message.ipv6 = packet.ipv6;
    message.headroom = Packet.STAGED;
    message.generated = true;
    countOutcome(packet, LoopCounter.ICMP_GENERATED);
    return message;
  }

  private static long sum(long ip, boolean ipv6, long icmp, int length) {
    long pseudoHeader = ipv6 ? Checksum.pseudoHeader(ip, true, IpProtocol.ICMPV6, length) : 0;
    return pseudoHeader + Checksum.sum(icmp, length);
  }

  private void countOutcome(Packet packet, LoopCounter outcome) {
    packet.answerOutcome = outcome;
    counters.add(outcome, 1);
  }
}
