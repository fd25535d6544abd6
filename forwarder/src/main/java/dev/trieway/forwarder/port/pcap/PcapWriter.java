package dev.trieway.forwarder.port.pcap;

import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.LinkType;
import dev.trieway.forwarder.port.PacketBatch;
import java.io.BufferedOutputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.time.Instant;

/** Writes classic pcap, which every tool reads. The file is whole after each batch. */
final class PcapWriter implements AutoCloseable {
  private final OutputStream out;
  private final ByteBuffer header = ByteBuffer.allocate(24).order(ByteOrder.LITTLE_ENDIAN);

  PcapWriter(Path path, LinkType linkType) throws IOException {
    int number =
        linkType == LinkType.IP ? Encapsulation.LINKTYPE_RAW : Encapsulation.LINKTYPE_ETHERNET;
    header.putInt((int) CaptureReader.PCAP_MICROSECONDS).putShort((short) 2).putShort((short) 4);
    header.putLong(0).putInt(CaptureReader.MAX_SNAP_LENGTH).putInt(number);
    OutputStream file = new FileOutputStream(path.toFile());
    try {
      file.write(header.array());
    } catch (IOException e) {
      file.close();
      throw new IOException(path + ": " + e.getMessage(), e);
    }
    out = new BufferedOutputStream(file, 1 << 17);
  }

  /** Synchronized, because all workers append to one file. */
  synchronized void write(PacketBatch batch) throws IOException {
    Instant now = Instant.now();
    for (int i = 0; i < batch.size(); i++) {
      header.clear().putInt((int) now.getEpochSecond()).putInt(now.getNano() / 1000);
      header.putInt(batch.length(i)).putInt(batch.length(i));
      out.write(header.array(), 0, header.position());
      out.write(Mem.getBytes(batch.address(i), batch.length(i)));
    }
    out.flush();
  }

  @Override
  public synchronized void close() throws IOException {
    out.close();
  }
}
