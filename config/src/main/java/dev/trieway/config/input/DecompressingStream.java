package dev.trieway.config.input;

import java.io.IOException;
import java.io.InputStream;
import org.apache.commons.compress.MemoryLimitException;

/** Decompresses a stream, and turns the decompressor's exceptions into messages for the user. */
final class DecompressingStream extends BulkStream {
  private final Compression format;
  private final InputStream decompressor;

  DecompressingStream(Compression format, InputStream in) throws IOException {
    this.format = format;
    try {
      this.decompressor = format.open(in);
    } catch (IOException | RuntimeException e) {
      throw explain(format, e);
    } catch (LinkageError e) {
      throw new IOException(
          "the %s library cannot be loaded from %s; unpack the file first"
              .formatted(format, System.getProperty("java.io.tmpdir")),
          e);
    }
  }

  @Override
  public int read(byte[] buffer, int offset, int length) throws IOException {
    try {
      return decompressor.read(buffer, offset, length);
    } catch (IOException | RuntimeException e) {
      throw explain(format, e);
    }
  }

  @Override
  public void close() throws IOException {
    decompressor.close();
  }

  private static IOException explain(Compression format, Exception cause) {
    boolean tooWide =
        cause instanceof MemoryLimitException
            || String.valueOf(cause.getMessage()).contains("requires too much memory");
    String fault =
        tooWide
            ? "has a window past the limit of %d MiB; unpack it first"
                .formatted(InputLimits.COMPRESSION_WINDOW_BYTES >> 20)
            : "is truncated or damaged";
    return new IOException("the " + format + " data " + fault, cause);
  }
}
