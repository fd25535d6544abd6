package dev.trieway.forwarder.linux;

import java.util.function.LongConsumer;
import org.agrona.CloseHelper;
import org.agrona.UnsafeApi;

/**
 * The reading end of a BPF ring buffer. The data is mapped twice in a row, so no record wraps.
 *
 * <pre>
 * map     page 0: our position | page 1: the kernel's | data | data again
 * record  0 length, with the top bit set while it is being written | 8 content, padded to 8 bytes
 * </pre>
 */
public final class BpfRing implements AutoCloseable {
  private static final int HEADER_BYTES = 8;
  private static final int PAGE_BYTES = UnsafeApi.pageSize();

  private final int bytes;
  private final Descriptor map;
  private final Mapping ours;
  private final Mapping theirs;

  /** The size is a power of two. */
  public BpfRing(int bytes) throws LinuxException {
    this.bytes = bytes;
    map = Bpf.createMap(Bpf.MAP_TYPE_RING_BUFFER, 0, 0, bytes, 0);
    Mapping position = null;
    try {
      position = Mapping.shared(map, 0, PAGE_BYTES);
      ours = position;
      theirs = Mapping.readOnly(map, PAGE_BYTES, PAGE_BYTES + 2L * bytes);
    } catch (LinuxException e) {
      CloseHelper.closeAll(position, map);
      throw e;
    }
  }

  /** {@return the map, which is readable while a record waits} */
  public Descriptor map() {
    return map;
  }

  /** Gives the address of each record that was whole when the call began. */
  public void drain(LongConsumer reader) {
    long end = UnsafeApi.getLongAcquire(null, theirs.address());
    for (long at = UnsafeApi.getLong(null, ours.address()); at != end; ) {
      long record = theirs.address() + PAGE_BYTES + (at & (bytes - 1));
      int length = UnsafeApi.getIntAcquire(null, record);
      if (length < 0) {
        return;
      }
      reader.accept(record + HEADER_BYTES);
      at += (HEADER_BYTES + length + 7) & -8;
      UnsafeApi.putLongRelease(null, ours.address(), at);
    }
  }

  @Override
  public void close() {
    CloseHelper.closeAll(theirs, ours, map);
  }
}
