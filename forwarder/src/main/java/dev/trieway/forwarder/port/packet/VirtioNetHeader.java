package dev.trieway.forwarder.port.packet;

import dev.trieway.forwarder.memory.Mem;
import dev.trieway.forwarder.port.Offload;

/** {@code struct virtio_net_hdr}, which precedes every frame on our packet sockets. */
final class VirtioNetHeader {
  static final int BYTES = 10;

  private static final int FLAGS = 0;
  private static final int GSO_TYPE = 1;
  // hdr_len, at 2, is a hint that the kernel can do without.
  private static final int GSO_SIZE = 4;
  private static final int CSUM_START = 6;
  private static final int CSUM_OFFSET = 8;

  private VirtioNetHeader() {}

  /** {@return the {@link Offload} in a header} */
  static long read(long header) {
    return Offload.of(
        Mem.getU8(header + FLAGS),
        Mem.getU8(header + GSO_TYPE),
        Mem.getU16(header + GSO_SIZE),
        Mem.getU16(header + CSUM_START),
        Mem.getU16(header + CSUM_OFFSET));
  }

  static void write(long header, long offload) {
    Mem.putU8(header + FLAGS, Offload.flags(offload));
    Mem.putU8(header + GSO_TYPE, Offload.gsoType(offload));
    Mem.putU16(header + GSO_SIZE, Offload.gsoSize(offload));
    Mem.putU16(header + CSUM_START, Offload.csumStart(offload));
    Mem.putU16(header + CSUM_OFFSET, Offload.csumOffset(offload));
  }
}
