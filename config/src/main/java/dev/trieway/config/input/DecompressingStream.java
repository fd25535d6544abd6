package dev.trieway.config.input;

import java.io.IOException;
import java.io.InputStream;
import org.apache.commons.io.function.IOSupplier;

/** Puts whatever a decompressor throws at damaged data into words for the user. */
final class DecompressingStream extends BulkStream {
  private final String format;
  private final InputStream decompressor;

  DecompressingStream(String format, IOSupplier<InputStream> opener) throws IOException {
    this.format = format;
    try {
      this.decompressor = opener.get();
    } catch (IOException | RuntimeException e) {
      throw damaged(format, e);
    }
  }

  @Override
  public int read(byte[] buffer, int offset, int length) throws IOException {
    try {
      return decompressor.read(buffer, offset, length);
    } catch (IOException | RuntimeException e) {
      throw damaged(format, e);
    }
  }

  @Override
  public void close() throws IOException {
    decompressor.close();
  }

  private static IOException damaged(String format, Exception cause) {
    return new IOException("the " + format + " data is truncated or damaged", cause);
  }
}
