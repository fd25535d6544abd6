package dev.trieway.forwarder.observe;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.trieway.forwarder.observe.PacketRecord.Frame;
import dev.trieway.forwarder.port.LinkType;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.time.Instant;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Writes records as pcapng: one interface a port, each frame with its direction, and a drop's
 * reason as the comment of the frame that came in.
 *
 * <p>libpcap reads a file only if it has an interface and all its interfaces share one link type.
 * So the first interface is always there, and a bare IP packet gets an Ethernet header of zeros.
 */
public final class PcapngWriter {
  /** The snap length that keeps every frame whole. */
  public static final int WHOLE_FRAMES = 262_144;

  private static final int SECTION_HEADER = 0x0A0D0D0A;
  private static final int INTERFACE_DESCRIPTION = 1;
  private static final int ENHANCED_PACKET = 6;
  private static final int BYTE_ORDER_MAGIC = 0x1A2B3C4D;
  private static final short LINKTYPE_ETHERNET = 1;
  private static final int OPT_COMMENT = 1;
  private static final int IF_NAME = 2;
  private static final int IF_TSRESOL = 9;
  private static final int EPB_FLAGS = 2;
  private static final byte[] NANOSECONDS = {9};
  private static final byte[] INBOUND = {1, 0, 0, 0};
  private static final byte[] OUTBOUND = {2, 0, 0, 0};

  private final OutputStream out;
  private final PacketFilter filter;
  private final int snapLength;
  private final Map<String, Integer> interfaces = new HashMap<>();
  private final ByteBuffer block = ByteBuffer.allocate(WHOLE_FRAMES).order(ByteOrder.LITTLE_ENDIAN);

  /**
   * Writes the file's header. The stream stays the caller's.
   *
   * @param filter if it names a port, only the frames on that port are written
   * @param snapLength the most bytes to keep of a frame
   */
  public PcapngWriter(OutputStream out, PacketFilter filter, int snapLength) throws IOException {
    this.out = out;
    this.filter = filter;
    this.snapLength = Math.clamp(snapLength, 1, WHOLE_FRAMES);
    begin(SECTION_HEADER);
    block.putInt(BYTE_ORDER_MAGIC).putShort((short) 1).putShort((short) 0).putLong(-1);
    end();
    describe("trieway");
  }

  /** Writes the frame that came in, then those that left. */
  public void write(PacketRecord record) throws IOException {
    DropReason reason = record.dropReason();
    write(record.time(), record.received(), INBOUND, reason);
    for (Frame frame : record.sent()) {
      write(record.time(), frame, OUTBOUND, null);
    }
  }

  private void write(Instant time, Frame frame, byte[] direction, @Nullable DropReason reason)
      throws IOException {
    if (filter.port() != null && !frame.port().equals(filter.port())) {
      return;
    }
    Integer id = interfaces.get(frame.port());
    if (id == null) {
      id = interfaces.size() + 1;
      interfaces.put(frame.port(), id);
      describe(frame.port());
    }
    byte[] bytes =
        frame.linkType() == LinkType.IP ? LinkType.toEthernet(frame.bytes()) : frame.bytes();
    int kept = Math.min(bytes.length, snapLength);
    long nanos = time.getEpochSecond() * 1_000_000_000 + time.getNano();
    begin(ENHANCED_PACKET);
    block.putInt(id).putInt((int) (nanos >>> 32)).putInt((int) nanos);
    block.putInt(kept).putInt(bytes.length).put(bytes, 0, kept);
    pad();
    option(EPB_FLAGS, direction);
    if (reason != null) {
      option(OPT_COMMENT, ("dropped: " + reason.label()).getBytes(UTF_8));
    }
    end();
  }

  private void describe(String name) throws IOException {
    begin(INTERFACE_DESCRIPTION);
    block.putShort(LINKTYPE_ETHERNET).putShort((short) 0).putInt(snapLength);
    option(IF_NAME, name.getBytes(UTF_8));
    option(IF_TSRESOL, NANOSECONDS);
    end();
  }

  private void begin(int type) {
    block.clear().putInt(type).putInt(0);
  }

  private void option(int code, byte[] value) {
    block.putShort((short) code).putShort((short) value.length).put(value);
    pad();
  }

  private void pad() {
    while (block.position() % 4 != 0) {
      block.put((byte) 0);
    }
  }

  /** Ends the options, and puts the block's length at both its ends. */
  private void end() throws IOException {
    int length = block.putInt(0).position() + 4;
    block.putInt(length).putInt(4, length);
    out.write(block.array(), 0, length);
  }
}
