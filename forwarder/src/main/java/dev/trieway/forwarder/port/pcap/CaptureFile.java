package dev.trieway.forwarder.port.pcap;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.ValueLayout;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;

/** A mapped capture file, with checked reads in the byte order of whoever wrote it. */
final class CaptureFile implements AutoCloseable {
  private static final int MIN_BYTES = 24;

  private final Path path;
  private final long size;
  private final Arena arena = Arena.ofShared();
  private final MemorySegment bytes;
  private boolean bigEndian;

  CaptureFile(Path path) throws IOException {
    this.path = path;
    if (!Files.isRegularFile(path)) {
      String cause = Files.exists(path) ? "not a regular file" : "no such file";
      throw new NoSuchFileException(path.toString(), null, cause);
    }
    size = Files.size(path);
    if (size < MIN_BYTES) {
      throw fault(0, "too short for a pcap or pcapng file");
    }
    try (FileChannel file = FileChannel.open(path)) {
      bytes = file.map(FileChannel.MapMode.READ_ONLY, 0, size, arena);
    }
  }

  long size() {
    return size;
  }

  void setBigEndian(boolean value) {
    bigEndian = value;
  }

  int u16(long offset) throws CaptureFormatException {
    require(offset, Short.BYTES);
    short value = bytes.get(ValueLayout.JAVA_SHORT_UNALIGNED, offset);
    return Short.toUnsignedInt(bigEndian ? Short.reverseBytes(value) : value);
  }

  long u32(long offset) throws CaptureFormatException {
    require(offset, Integer.BYTES);
    int value = bytes.get(ValueLayout.JAVA_INT_UNALIGNED, offset);
    return Integer.toUnsignedLong(bigEndian ? Integer.reverseBytes(value) : value);
  }

  byte[] read(long offset, int length) throws CaptureFormatException {
    require(offset, length);
    return bytes.asSlice(offset, length).toArray(ValueLayout.JAVA_BYTE);
  }

  void require(long offset, long length) throws CaptureFormatException {
    if (offset + length > size) {
      throw fault(offset, "the file ends in the middle of a record");
    }
  }

  CaptureFormatException fault(long offset, String cause) {
    return new CaptureFormatException(path, offset, cause);
  }

  @Override
  public void close() {
    arena.close();
  }
}
