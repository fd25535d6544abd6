package dev.trieway.forwarder.loop;

import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.ip.Flow;
import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.observe.IpSummary;
import dev.trieway.forwarder.port.Offload;
import org.jspecify.annotations.Nullable;

/** Reads a packet's headers for a trace. */
public final class Summaries {
  private Summaries() {}

  /** {@return the summary of an Ethernet frame with at most one tag, or null if it is not IP} */
  public static @Nullable IpSummary ofFrame(long frame, int length) {
    if (length < Ethernet.TAGGED_HEADER) {
      return null;
    }
    Packet packet = new Packet();
    packet.load(PortState.ABSENT, frame, length, Offload.NONE, 0);
    boolean tagged = Ethernet.isTag(Mem.getU16Be(frame + Ethernet.TYPE));
    packet.ip = frame + (tagged ? Ethernet.TAGGED_HEADER : Ethernet.HEADER);
    int type = Mem.getU16Be(packet.ip - 2);
    packet.ipv6 = type == Ethernet.TYPE_IPV6;
    if (packet.ipv6 || type == Ethernet.TYPE_IPV4) {
      IpInput.read(packet);
    }
    return of(packet);
  }

  static @Nullable IpSummary of(Packet packet) {
    if (!packet.hasHeader) {
      return null;
    }
    boolean ports = Flow.hasPorts(packet.protocol) && packet.hasTransportBytes(4);
    return new IpSummary(
        packet.source(),
        packet.destination(),
        packet.protocol,
        ports ? Mem.getU16Be(packet.ip + packet.transport) : -1,
        ports ? Mem.getU16Be(packet.ip + packet.transport + 2) : -1,
        packet.ttl,
        packet.dscp);
  }
}
