package dev.trieway.forwarder.port;

/**
 * The work left undone on a frame: the fields of Linux's {@code virtio_net_hdr} in one long.
 *
 * <pre>
 *  63        48 47        32 31        16 15      8 7          1  0
 * | csum_offset | csum_start |  gso_size  | gso_type |    zero    | NEEDS_CSUM
 * </pre>
 *
 * <p>{@code csum_start} counts from the first byte of the frame as it lies in the batch. The loop
 * checks every field against the frame before it uses one.
 */
public final class Offload {
  /** A finished frame. */
  public static final long NONE = 0;

  public static final int GSO_NONE = 0;
  public static final int GSO_TCPV4 = 1;
  public static final int GSO_TCPV6 = 4;
  public static final int GSO_UDP_L4 = 5;

  /** Added to a TCP type when the first segment has the CWR flag. */
  public static final int GSO_ECN = 0x80;

  private static final int NEEDS_CSUM = 1;

  private Offload() {}

  /** {@return the packed fields} Flags other than NEEDS_CSUM leave no work, and are ignored. */
  public static long of(int flags, int gsoType, int gsoSize, int csumStart, int csumOffset) {
    long gso = gsoType == GSO_NONE ? 0 : (gsoType & 0xFFL) << 8 | (gsoSize & 0xFFFFL) << 16;
    return (flags & NEEDS_CSUM) == 0 ? gso : gso | checksum(csumStart, csumOffset);
  }

  /** {@return the work of a checksum that covers the frame from {@code start} on} */
  public static long checksum(int start, int offset) {
    return NEEDS_CSUM | (start & 0xFFFFL) << 32 | (offset & 0xFFFFL) << 48;
  }

  /** {@return the same work after the frame's link header grew by {@code bytes}, or shrank} */
  public static long shifted(long offload, int bytes) {
    return needsChecksum(offload) ? offload + ((long) bytes << 32) : offload;
  }

  public static int flags(long offload) {
    return (int) offload & NEEDS_CSUM;
  }

  public static boolean needsChecksum(long offload) {
    return flags(offload) != 0;
  }

  public static int gsoType(long offload) {
    return (int) (offload >>> 8) & 0xFF;
  }

  public static int gsoSize(long offload) {
    return (int) (offload >>> 16) & 0xFFFF;
  }

  public static int csumStart(long offload) {
    return (int) (offload >>> 32) & 0xFFFF;
  }

  public static int csumOffset(long offload) {
    return (int) (offload >>> 48);
  }
}
