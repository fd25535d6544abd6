package dev.trieway.forwarder.port.memif;

import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.GuardedCopy;
import dev.trieway.forwarder.linux.Mapping;
import dev.trieway.forwarder.linux.MemoryFile;
import dev.trieway.forwarder.memory.Mem;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/**
 * A connection's shared memory. Every address from the peer is checked against it.
 *
 * <p>Only a secure region, which is sealed so that the peer cannot shrink it, is accessed directly.
 * Buffers in any other region, such as the huge pages of a zero-copy client, are copied by a system
 * call.
 */
final class Regions implements AutoCloseable {
  static final int MAX = 256;

  /** Offsets have 32 bits. */
  private static final long MAX_BYTES = 1L << 32;

  /** The most that a peer can have us bring into memory ahead of use. */
  private static final long MAX_POPULATED_BYTES = 64L << 20;

  private final List<Mapping> mappings = new ArrayList<>();
  private final long[] addresses = new long[MAX];
  private final long[] sizes = new long[MAX];
  private final boolean[] secure = new boolean[MAX];

  void add(int index, Descriptor file, long bytes) throws IOException {
    if (index != mappings.size() || index >= MAX || bytes <= 0 || bytes > MAX_BYTES) {
      throw new IOException("region " + index + " is out of order, or of a bad size");
    }
    secure[index] = MemoryFile.trySeal(file, bytes);
    boolean populate = secure[index] && Arrays.stream(sizes).sum() + bytes <= MAX_POPULATED_BYTES;
    Mapping mapping = populate ? Mapping.populated(file, bytes) : Mapping.shared(file, 0, bytes);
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

  boolean isAllSecure() {
    return IntStream.range(0, mappings.size()).allMatch(region -> secure[region]);
  }

  long address(int region) {
    return addresses[region];
  }

  /** {@return how many bytes may be touched directly: all of a secure region, and else none} */
  long secureSize(int region) {
    return secure[region] ? sizes[region] : 0;
  }

  /** Copies into or out of a range that was resolved in a region, and says whether it was there. */
  boolean copy(int region, long from, long to, int length, GuardedCopy guard) {
    if (!secure[region]) {
      return guard.copy(from, to, length);
    }
    Mem.copy(from, to, length);
    return true;
  }

  @Override
  public void close() {
    mappings.forEach(Mapping::close);
  }
}
