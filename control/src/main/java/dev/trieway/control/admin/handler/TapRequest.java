package dev.trieway.control.admin.handler;

import dev.trieway.control.admin.Call;
import dev.trieway.forwarder.observe.IpSummary;
import dev.trieway.forwarder.observe.PacketFilter;
import dev.trieway.forwarder.observe.PacketRecord;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Which packets a trace or a capture asks for.
 *
 * @param durationMs when to stop even if fewer than {@code count} packets have matched
 * @param snapLength the most bytes of a frame in a capture
 * @param sample one packet in this many is looked at; 0 for all
 */
public record TapRequest(
    PacketFilter filter, long count, long durationMs, int snapLength, int sample) {
  /** The first reply, which is empty, says that the router is watching. */
  public static final Call<TapRequest, Traced> TRACE =
      new Call<>("trace", TapRequest.class, Traced.class);

  /** Each reply is a {@link Progress}, then whole blocks of a pcapng file. */
  public static final Call<TapRequest, byte[]> CAPTURE =
      new Call<>("capture", TapRequest.class, byte[].class);

  /** How many packets a capture has so far, and how many the client has been too slow for. */
  public record Progress(long packets, long missed) {
    public static final int BYTES = 2 * Long.BYTES;

    public static Progress read(byte[] reply) {
      ByteBuffer bytes = ByteBuffer.wrap(reply);
      return new Progress(bytes.getLong(), bytes.getLong());
    }

    byte[] before(byte[] blocks) {
      return ByteBuffer.allocate(BYTES + blocks.length)
          .putLong(packets)
          .putLong(missed)
          .put(blocks)
          .array();
    }
  }

  /** A reply to a trace, with how many matching packets the client has been too slow for. */
  public record Traced(@Nullable Packet packet, long missed) {}

  /** One packet's steps through the router, as {@code trace --json} prints it. */
  public record Packet(
      String time,
      int worker,
      String port,
      int length,
      @Nullable IpSummary ip,
      List<PacketRecord.Step> steps,
      String outcome,
      @Nullable String reason,
      List<String> sentOn) {}
}
