package dev.trieway.forwarder.table;

import static java.util.Objects.requireNonNull;

import dev.trieway.forwarder.linux.Bpf;
import dev.trieway.forwarder.linux.Descriptor;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.Mapping;
import java.lang.ref.Cleaner;
import org.agrona.CloseHelper;
import org.jspecify.annotations.Nullable;

/**
 * Zeroed native memory. If it is the single value of a BPF array map, a program can read it too. It
 * is freed when it is closed or garbage collected.
 */
public final class MemoryArea implements AutoCloseable {
  /** The verifier allows no larger offset into a map's value. */
  static final int MAX_BYTES = 1 << 29;

  private static final Cleaner CLEANER = Cleaner.create();

  final Mapping mapping;
  private final @Nullable Descriptor map;
  private final Cleaner.Cleanable cleanable;

  private MemoryArea(Mapping mapping, @Nullable Descriptor map) {
    this.mapping = mapping;
    this.map = map;
    cleanable = CLEANER.register(this, () -> CloseHelper.closeAll(mapping, map));
  }

  /** A failure throws {@link OutOfMemoryError}, like the JVM's own allocations. */
  static MemoryArea allocate(long bytes, boolean shared) {
    if (bytes >= MAX_BYTES) {
      throw new OutOfMemoryError("a forwarding table has outgrown its limit of 512 MiB");
    }
    Descriptor map = null;
    try {
      if (!shared) {
        return new MemoryArea(Mapping.anonymous(bytes), null);
      }
      map = Bpf.createMappableValue((int) bytes);
      return new MemoryArea(Mapping.populated(map, bytes), map);
    } catch (LinuxException e) {
      CloseHelper.close(map);
      throw new OutOfMemoryError(e.getMessage());
    }
  }

  public Descriptor map() {
    return requireNonNull(map);
  }

  public long address() {
    return mapping.address();
  }

  public int bytes() {
    return (int) mapping.bytes();
  }

  /**
   * Frees the pages and the map. The addresses read as zeros until the area is closed or collected.
   */
  void releasePages() {
    mapping.releasePages();
    CloseHelper.close(map);
  }

  /** The kernel keeps the memory for as long as a program uses it. */
  @Override
  public void close() {
    cleanable.clean();
  }
}
