package dev.trieway.forwarder.port;

import java.util.Arrays;

/**
 * A reused list of frames in native memory. It owns none of that memory.
 *
 * <p>Whoever adds a frame vouches that all its bytes are contiguous, mapped and writable until the
 * call that takes the batch returns. Their content is not trusted, and may change meanwhile. The
 * loop touches nothing before or after a frame, so it needs no headroom. One thread uses a batch.
 */
public final class PacketBatch {
  /** The most frames in a batch. */
  public static final int CAPACITY = 64;

  /** The longest frame: the largest IPv6 packet behind a tagged Ethernet header. */
  public static final int MAX_FRAME = 18 + 40 + 65_535;

  private final long[] addresses = new long[CAPACITY];
  private final int[] lengths = new int[CAPACITY];
  // Both are all zero unless hasMetadata, so that plain frames never write them.
  private final long[] offloads = new long[CAPACITY];
  private final int[] vlanTags = new int[CAPACITY];
  private boolean hasMetadata;
  private int size;

  /** Adds a finished frame. The batch must not be full. */
  public void add(long address, int length) {
    int index = size;
    addresses[index] = address;
    lengths[index] = length;
    size = index + 1;
  }

  /**
   * Adds a frame with what the kernel keeps beside it.
   *
   * @param offload see {@link Offload}
   * @param vlanTag {@code tpid << 16 | tci} of a tag that was taken out of the frame, or 0. Frames
   *     to send always have their tag inside.
   */
  public void add(long address, int length, long offload, int vlanTag) {
    if ((offload | vlanTag) != 0) {
      offloads[size] = offload;
      vlanTags[size] = vlanTag;
      hasMetadata = true;
    }
    add(address, length);
  }

  public void clear() {
    if (hasMetadata) {
      Arrays.fill(offloads, 0, size, 0);
      Arrays.fill(vlanTags, 0, size, 0);
      hasMetadata = false;
    }
    size = 0;
  }

  public int size() {
    return size;
  }

  public boolean isEmpty() {
    return size == 0;
  }

  public boolean isFull() {
    return size == CAPACITY;
  }

  /** {@return whether any frame has an offload or a VLAN tag beside it} */
  public boolean hasMetadata() {
    return hasMetadata;
  }

  public long address(int index) {
    return addresses[index];
  }

  public int length(int index) {
    return lengths[index];
  }

  public long offload(int index) {
    return offloads[index];
  }

  public int vlanTag(int index) {
    return vlanTags[index];
  }
}
