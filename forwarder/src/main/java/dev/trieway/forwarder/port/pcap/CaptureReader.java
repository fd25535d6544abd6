package dev.trieway.forwarder.port.pcap;

import dev.trieway.forwarder.port.LinkType;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Reads the frames of a pcap or pcapng file, in either byte order. Their times are not read.
 *
 * <pre>
 * pcap    | magic | version | 0 | 0 | snap length | link type |  then for each frame
 *         | seconds | fraction | kept length | length | frame |
 * pcapng  | block type | block length | body | block length |   over and over
 * </pre>
 */
public final class CaptureReader implements AutoCloseable {
  static final long PCAP_MICROSECONDS = 0xA1B2C3D4L;
  static final int MAX_SNAP_LENGTH = 262_144;

  private static final long PCAP_NANOSECONDS = 0xA1B23C4DL;
  private static final long SECTION_HEADER = 0x0A0D0D0A;
  private static final long BYTE_ORDER_MAGIC = 0x1A2B3C4D;
  private static final int INTERFACE_DESCRIPTION = 1;
  private static final int OBSOLETE_PACKET = 2;
  private static final int SIMPLE_PACKET = 3;
  private static final int ENHANCED_PACKET = 6;
  private static final int GZIP = 0x8B1F;

  private final CaptureFile file;
  private final LinkType wanted;
  private final boolean pcapng;

  /** The link type of each interface of the current section. */
  private final List<Integer> interfaces = new ArrayList<>();

  private long position;

  /** Opens a file, whose frames will be given the link header of {@code wanted}. */
  public CaptureReader(Path path, LinkType wanted) throws IOException {
    this.wanted = wanted;
    file = new CaptureFile(path);
    try {
      pcapng = file.u32(0) == SECTION_HEADER;
      if (!pcapng) {
        readPcapHeader();
      }
    } catch (IOException e) {
      file.close();
      throw e;
    }
  }

  private void readPcapHeader() throws CaptureFormatException {
    if (file.u16(0) == GZIP) {
      throw file.fault(0, "a compressed file; unpack it with gunzip");
    }
    file.setBigEndian(!isPcapMagic(file.u32(0)));
    if (!isPcapMagic(file.u32(0))) {
      throw file.fault(0, "not a pcap or pcapng file");
    }
    // The upper bits say whether frames end in a check sequence, which lies past the IP packet.
    interfaces.add((int) file.u32(20) & 0xFFFF);
    encapsulation(0, 20);
    position = 24;
  }

  private static boolean isPcapMagic(long word) {
    return word == PCAP_MICROSECONDS || word == PCAP_NANOSECONDS;
  }

  /** {@return the next frame, or null at the end} */
  public byte @Nullable [] next() throws CaptureFormatException {
    while (position < file.size()) {
      byte[] frame = pcapng ? readBlock() : readRecord();
      if (frame != null) {
        return frame;
      }
    }
    return null;
  }

  private byte[] readRecord() throws CaptureFormatException {
    long kept = file.u32(position + 8);
    byte[] frame = frame(0, position + 16, kept, MAX_SNAP_LENGTH);
    position += 16 + kept;
    return frame;
  }

  private byte @Nullable [] readBlock() throws CaptureFormatException {
    long start = position;
    if (file.u32(start) == SECTION_HEADER) {
      beginSection(start);
    }
    long length = file.u32(start + 4);
    if (length < 12 || length % 4 != 0 || file.u32(start + length - 4) != length) {
      throw file.fault(start, "a block whose length, " + length + ", is wrong");
    }
    position += length;
    return switch ((int) file.u32(start)) {
      case INTERFACE_DESCRIPTION -> {
        interfaces.add(file.u16(start + 8));
        yield null;
      }
      case ENHANCED_PACKET ->
          frame(file.u32(start + 8), start + 28, file.u32(start + 20), length - 32);
      case OBSOLETE_PACKET ->
          frame(file.u16(start + 8), start + 28, file.u32(start + 20), length - 32);
      case SIMPLE_PACKET ->
          frame(0, start + 12, Math.min(file.u32(start + 8), length - 16), length - 16);
      default -> null;
    };
  }

  private void beginSection(long start) throws CaptureFormatException {
    file.setBigEndian(false);
    file.setBigEndian(file.u32(start + 8) != BYTE_ORDER_MAGIC);
    if (file.u32(start + 8) != BYTE_ORDER_MAGIC || file.u16(start + 12) != 1) {
      throw file.fault(start, "not a section of pcapng version 1");
    }
    interfaces.clear();
  }

  private byte[] frame(long interfaceId, long offset, long kept, long room)
      throws CaptureFormatException {
    if (kept < 0 || kept > Math.min(room, MAX_SNAP_LENGTH)) {
      throw file.fault(offset, "a frame whose length, " + kept + ", is impossible");
    }
    return encapsulation(interfaceId, offset).convert(file.read(offset, (int) kept), wanted);
  }

  private Encapsulation encapsulation(long interfaceId, long offset) throws CaptureFormatException {
    if (interfaceId >= interfaces.size()) {
      throw file.fault(offset, "a frame of interface " + interfaceId + ", which is not described");
    }
    int linkType = interfaces.get((int) interfaceId);
    Encapsulation encapsulation = Encapsulation.of(linkType);
    if (encapsulation == null) {
      throw file.fault(
          offset, "link type " + linkType + " is not Ethernet, raw IP, loopback or Linux cooked");
    }
    return encapsulation;
  }

  @Override
  public void close() {
    file.close();
  }
}
