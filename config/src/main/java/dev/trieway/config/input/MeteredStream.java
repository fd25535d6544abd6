package dev.trieway.config.input;

import java.io.IOException;
import java.io.InputStream;

/** Counts the bytes that pass. It never calls {@code available}, which fails on a pipe. */
final class MeteredStream extends BulkStream {
  /** Gets the total after each read. It may throw to stop the reading. */
  interface Meter {
    void passed(long bytes) throws IOException;
  }

  private final InputStream source;
  private final Meter meter;
  private long count;

  MeteredStream(InputStream source, Meter meter) {
    this.source = source;
    this.meter = meter;
  }

  long count() {
    return count;
  }

  @Override
  public int read(byte[] buffer, int offset, int length) throws IOException {
    int read = source.read(buffer, offset, length);
    count += Math.max(read, 0);
    meter.passed(count);
    return read;
  }

  @Override
  public void close() throws IOException {
    source.close();
  }
}
