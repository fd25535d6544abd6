package dev.trieway.config.input;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import net.openhft.chronicle.bytes.MappedBytes;

/** A large binary file, an unpacked MRT dump, read through a mapping and not by system calls. */
final class MappedStream extends BulkStream {
  private static final long SMALLEST_BYTES = 8 << 20;
  private static final int MRT_TYPE_OFFSET = 4;
  private static final int GZIP_FIRST_BYTE = 0x1f;

  private final MappedBytes bytes;
  private final long size;
  private long position;

  MappedStream(Path path, long size) throws IOException {
    this.bytes = MappedBytes.readOnly(path.toFile());
    this.size = size;
  }

  /** Small files are read sooner than the mapping library starts. */
  static boolean suits(Path path, long size) throws IOException {
    if (size < SMALLEST_BYTES) {
      return false;
    }
    try (InputStream in = Files.newInputStream(path)) {
      byte[] head = in.readNBytes(MRT_TYPE_OFFSET + 1);
      return head.length > MRT_TYPE_OFFSET
          && head[0] != GZIP_FIRST_BYTE
          && head[MRT_TYPE_OFFSET] == 0;
    }
  }

  @Override
  public int read(byte[] buffer, int offset, int length) throws IOException {
    if (position == size) {
      return -1;
    }
    int count = (int) Math.min(length, size - position);
    try {
      bytes.readPositionRemaining(position, count);
      bytes.read(buffer, offset, count);
    } catch (InternalError | RuntimeException e) {
      // The JVM turns the SIGBUS from a page past the end into an InternalError.
      throw new IOException("the file shrank while it was read", e);
    }
    position += count;
    return count;
  }

  @Override
  public void close() {
    bytes.close();
  }
}
