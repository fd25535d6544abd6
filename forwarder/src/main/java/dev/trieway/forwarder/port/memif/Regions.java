package dev.trieway.forwarder.port.memif;

import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.Mapping;
import dev.trieway.forwarder.linux.MemoryFile;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

/** A connection's shared memory. Every place that the peer names goes through {@link #resolve}. */
final class Regions implements AutoCloseable {
  static final int MAX = 256;

  /** Offsets have 32 bits. */
  private static final long MAX_BYTES = 1L << 32;

  private final List<Mapping> mappings = new ArrayList<>();
  private final long[] addresses = new long[MAX];
  private final long[] sizes = new long[MAX];

  void add(int index, Descriptor file, long bytes) throws IOException {
    if (index != mappings.size() || index >= MAX || bytes > MAX_BYTES) {
      throw new IOException("region " + index + " is out of order, or too large");
    }
    Mapping mapping = MemoryFile.mapSealed(file, bytes);
    mappings.add(mapping);
    addresses[index] = mapping.address();
    sizes[index] = bytes;
  }

  /**
   * {@return the address of a range, or 0 unless all of it is in the region}
   *
   * <p>All three numbers are unsigned, and of at most 32 bits.
   */
  long resolve(int region, long offset, long length) {
    return region < MAX && offset + length <= sizes[region] && sizes[region] != 0
        ? addresses[region] + offset
        : 0;
  }

  long address(int region) {
    return addresses[region];
  }

  long size(int region) {
    return sizes[region];
  }

  @Override
  public void close() {
    mappings.forEach(Mapping::close);
  }
}
