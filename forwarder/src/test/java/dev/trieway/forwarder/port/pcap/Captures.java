package dev.trieway.forwarder.port.pcap;

import dev.trieway.forwarder.port.LinkType;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Capture files for tests. */
public final class Captures {
  private Captures() {}

  /** A big-endian pcap file of Ethernet frames. */
  static byte[] pcap(List<byte[]> frames) {
    ByteBuffer file = ByteBuffer.allocate(24 + frames.stream().mapToInt(f -> 16 + f.length).sum());
    file.putInt(0xA1B2C3D4).putInt(2 << 16 | 4).putLong(0).putInt(65_535).putInt(1);
    frames.forEach(f -> file.putLong(0).putInt(f.length).putInt(f.length).put(f));
    return file.array();
  }

  public static List<byte[]> read(Path file, LinkType linkType) throws IOException {
    List<byte[]> frames = new ArrayList<>();
    try (CaptureReader reader = new CaptureReader(file, linkType)) {
      for (byte[] frame = reader.next(); frame != null; frame = reader.next()) {
        frames.add(frame);
      }
    }
    return frames;
  }
}
