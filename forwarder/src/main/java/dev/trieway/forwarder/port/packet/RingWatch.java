package dev.trieway.forwarder.port.packet;

/**
 * Notices a receive ring that Linux has stopped filling. When {@code tpacket_rcv} meets a GSO frame
 * that a {@link VirtioNetHeader} cannot describe, kernels from 5.6 on drop it but keep its slot
 * claimed, and so drop every later frame. It shows as drops by a ring that had room and took
 * nothing, twice in a row: one such turn also follows a lone frame on a mended kernel.
 */
final class RingWatch {
  private long taken;
  private long dropped;
  private boolean hadRoom;
  private int stalledChecks;

  /** Takes the socket's totals, and whether the ring has room now. */
  boolean isStuck(long takenNow, long droppedNow, boolean hasRoom) {
    if (takenNow != taken || !hadRoom) {
      stalledChecks = 0;
    } else if (droppedNow != dropped) {
      stalledChecks++;
    }
    taken = takenNow;
    dropped = droppedNow;
    hadRoom = hasRoom;
    return stalledChecks >= 2;
  }
}
