package dev.trieway.forwarder.port.memif;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * A message on the control socket: 128 bytes, of which the first two give the type and the rest its
 * fields, packed and little-endian.
 *
 * <pre>
 * server: Hello        Ack             Ack           Ack           Connected
 * client:        Init      AddRegion...    AddRing...      Connect
 * </pre>
 */
sealed interface MemifMessage {
  int BYTES = 128;
  int VERSION = 0x0200;
  int MODE_ETHERNET = 0;

  int NAME_BYTES = 32;
  int SECRET_BYTES = 24;
  int REASON_BYTES = 96;
  String NAME = "trieway";

  record Ack() implements MemifMessage {}

  /** The server's limits. Those on regions and rings are the highest index. */
  record Hello(int minVersion, int maxVersion, int maxRegion, int maxRing, int maxLog2Slots)
      implements MemifMessage {}

  record Init(int version, int id, int mode) implements MemifMessage {}

  /** Comes with the region's memory file. */
  record AddRegion(int index, long bytes) implements MemifMessage {}

  /** Comes with the ring's eventfd. */
  record AddRing(
      boolean toServer, int index, int region, long offset, int log2Slots, int privateBytes)
      implements MemifMessage {}

  record Connect() implements MemifMessage {}

  record Connected() implements MemifMessage {}

  record Disconnect(String reason) implements MemifMessage {}

  default ByteBuffer encode() {
    ByteBuffer out = ByteBuffer.allocate(BYTES).order(ByteOrder.LITTLE_ENDIAN);
    switch (this) {
      case Ack _ -> putShorts(out, 1);
      case Hello m -> {
        putText(putShorts(out, 2), NAME, NAME_BYTES);
        putShorts(out, m.minVersion(), m.maxVersion(), m.maxRegion(), m.maxRing(), m.maxRing());
        out.put((byte) m.maxLog2Slots());
      }
      case Init m -> {
        putShorts(out, 3, m.version()).putInt(m.id()).put((byte) m.mode());
        putText(putText(out, "", SECRET_BYTES), NAME, NAME_BYTES);
      }
      case AddRegion m -> putShorts(out, 4, m.index()).putLong(m.bytes());
      case AddRing m -> {
        putShorts(out, 5, m.toServer() ? 1 : 0, m.index(), m.region()).putInt((int) m.offset());
        putShorts(out.put((byte) m.log2Slots()), m.privateBytes());
      }
      case Connect _ -> putText(putShorts(out, 6), NAME, NAME_BYTES);
      case Connected _ -> putText(putShorts(out, 7), NAME, NAME_BYTES);
      case Disconnect m -> putText(putShorts(out, 8).putInt(0), m.reason(), REASON_BYTES);
    }
    return out.clear();
  }

  static MemifMessage decode(ByteBuffer in) throws IOException {
    if (in.remaining() != BYTES) {
      throw new IOException("a memif message has " + BYTES + " bytes, not " + in.remaining());
    }
    int type = in.getChar();
    return switch (type) {
      case 1 -> new Ack();
      case 2 -> decodeHello(in.position(in.position() + NAME_BYTES));
      case 3 -> new Init(in.getChar(), in.getInt(), in.get());
      case 4 -> new AddRegion(in.getChar(), in.getLong());
      case 5 ->
          new AddRing(
              (in.getChar() & 1) != 0,
              in.getChar(),
              in.getChar(),
              Integer.toUnsignedLong(in.getInt()),
              Byte.toUnsignedInt(in.get()),
              in.getChar());
      case 6 -> new Connect();
      case 7 -> new Connected();
      case 8 -> new Disconnect(printableText(in.slice(6, REASON_BYTES)));
      default -> throw new IOException("a memif message has the unknown type " + type);
    };
  }

  private static Hello decodeHello(ByteBuffer in) {
    int minVersion = in.getChar();
    int maxVersion = in.getChar();
    int maxRegion = in.getChar();
    int maxRingToClient = in.getChar();
    int maxRing = Math.min(maxRingToClient, in.getChar());
    return new Hello(minVersion, maxVersion, maxRegion, maxRing, Byte.toUnsignedInt(in.get()));
  }

  private static ByteBuffer putShorts(ByteBuffer out, int... values) {
    for (int value : values) {
      out.putShort((short) value);
    }
    return out;
  }

  private static ByteBuffer putText(ByteBuffer out, String text, int width) {
    byte[] bytes = text.getBytes(US_ASCII);
    return out.put(out.position(), bytes, 0, Math.min(bytes.length, width - 1))
        .position(out.position() + width);
  }

  private static String printableText(ByteBuffer field) {
    return US_ASCII.decode(field).toString().replaceFirst("(?s)\0.*", "").replaceAll("[^ -~]", "?");
  }
}
