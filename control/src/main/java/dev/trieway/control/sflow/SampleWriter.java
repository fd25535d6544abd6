package dev.trieway.control.sflow;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.Port;
import dev.trieway.forwarder.observe.DropReason;
import dev.trieway.forwarder.observe.PacketRecord;
import dev.trieway.forwarder.observe.PortCounters;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PortCounter;
import java.nio.ByteBuffer;

/**
 * Writes the samples of sFlow version 5 (sflow.org/sflow_version_5.txt). Every number is
 * big-endian.
 */
final class SampleWriter {
  private static final int FLOW_SAMPLE = 1;
  private static final int COUNTERS_SAMPLE = 2;
  private static final int SAMPLED_HEADER = 1;
  private static final int EXTENDED_ROUTER = 1002;
  private static final int INTERFACE_COUNTERS = 1;
  private static final int PORT_NAME = 1005;

  private static final int ETHERNET = 1;
  private static final int IPV4 = 11;
  private static final int IPV6 = 12;
  private static final int IF_TYPE_OTHER = 1;
  private static final int IF_TYPE_ETHERNET = 6;
  private static final int UNKNOWN = -1;

  /** The output interface of a discarded packet. The reason's code is added to it. */
  private static final int DISCARDED = 0x4000_0000;

  private static final int INTERNAL = 0x3FFF_FFFF;

  private static final int HEADER_BYTES = 128;
  private static final int FRAME_CHECK_BYTES = 4;

  /** One port as a source of samples. */
  static final class Source {
    int index;
    int flowSamples;
    int counterSamples;

    /** The packets that the samples so far stand for. */
    int pool;

    Source(int index) {
      this.index = index;
    }
  }

  private final ByteBuffer out = ByteBuffer.allocate(512);

  /** {@return a sample, valid until the next call} */
  ByteBuffer flow(PacketRecord packet, Source in, int portOut, int rate, int lost) {
    in.pool += rate;
    out.clear();
    tagged(
        FLOW_SAMPLE,
        () -> {
          out.putInt(++in.flowSamples).putInt(in.index).putInt(rate).putInt(in.pool).putInt(lost);
          out.putInt(in.index).putInt(output(packet, portOut));
          Address nextHop = packet.nextHop();
          out.putInt(nextHop == null ? 1 : 2);
          tagged(SAMPLED_HEADER, () -> header(packet.received()));
          if (nextHop != null) {
            // The lengths of the routes' prefixes are not known.
            tagged(EXTENDED_ROUTER, () -> putAddress(out, nextHop).putInt(0).putInt(0));
          }
        });
    return out.flip();
  }

  /** {@return a sample, valid until the next call} */
  ByteBuffer counters(Port port, Source source, PortCounters counts) {
    out.clear();
    tagged(
        COUNTERS_SAMPLE,
        () -> {
          out.putInt(++source.counterSamples).putInt(source.index).putInt(2);
          tagged(
              INTERFACE_COUNTERS,
              () -> {
                boolean ethernet = port.driver().linkType() == LinkType.ETHERNET;
                long notSent = counts.get(DropReason.TX_FULL);
                out.putInt(source.index).putInt(ethernet ? IF_TYPE_ETHERNET : IF_TYPE_OTHER);
                out.putLong(0).putInt(0); // The speed and the duplex mode are not known.
                out.putInt(port.isUp() ? 3 : 1);
                traffic(counts.get(PortCounter.RX_BYTES), counts.get(PortCounter.RX_PACKETS));
                out.putInt((int) (counts.dropped() - notSent + counts.get(PortCounter.RX_MISSED)));
                out.putInt((int) counts.get(PortCounter.RX_ERRORS))
                    .putInt((int) counts.get(DropReason.NOT_IP));
                traffic(counts.get(PortCounter.TX_BYTES), counts.get(PortCounter.TX_PACKETS));
                out.putInt((int) notSent).putInt((int) counts.get(PortCounter.TX_ERRORS)).putInt(0);
              });
          byte[] name = port.name().getBytes(UTF_8);
          tagged(PORT_NAME, () -> opaque(name, name.length));
        });
    return out.flip();
  }

  static ByteBuffer putAddress(ByteBuffer out, Address address) {
    return out.putInt(address.family() == Family.IPV4 ? 1 : 2).put(address.toBytes());
  }

  /** Multicast and broadcast are not counted apart. */
  private void traffic(long bytes, long packets) {
    out.putLong(bytes).putInt((int) packets).putInt(UNKNOWN).putInt(UNKNOWN);
  }

  private void header(PacketRecord.Frame frame) {
    byte[] bytes = frame.bytes();
    boolean ethernet = frame.linkType() == LinkType.ETHERNET;
    int stripped = ethernet ? FRAME_CHECK_BYTES : 0;
    out.putInt(ethernet ? ETHERNET : bytes.length > 0 && bytes[0] >> 4 == 6 ? IPV6 : IPV4);
    out.putInt(bytes.length + stripped).putInt(stripped);
    opaque(bytes, Math.min(bytes.length, HEADER_BYTES));
  }

  /** The reasons below 256 are the codes of ICMP's "unreachable". */
  private static int output(PacketRecord packet, int portOut) {
    return switch (packet.dropReason()) {
      case null ->
          packet.outcome() == PacketRecord.Outcome.DELIVERED
                  && packet.worker() != PacketRecord.NO_WORKER
              ? INTERNAL
              : portOut;
      case NO_ROUTE, NO_NEXT_HOP -> DISCARDED;
      case UNREACHABLE, NO_NEIGHBOR -> DISCARDED + 1;
      case PROHIBIT -> DISCARDED + 13;
      case TTL_EXCEEDED -> DISCARDED + 257;
      case FILTERED -> DISCARDED + 258;
      case TX_FULL, NEIGHBOR_QUEUE_FULL -> DISCARDED + 259;
      case OVER_LIMIT -> DISCARDED + 261;
      case TOO_BIG -> DISCARDED + 262;
      default -> DISCARDED + 256;
    };
  }

  private void tagged(int tag, Runnable content) {
    int start = out.putInt(tag).putInt(0).position();
    content.run();
    out.putInt(start - Integer.BYTES, out.position() - start);
  }

  private void opaque(byte[] bytes, int length) {
    out.putInt(length).put(bytes, 0, length).put(new byte[-length & 3]);
  }
}
