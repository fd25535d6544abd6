package dev.trieway.forwarder.port.packet;

/**
 * Detects a receive ring that Linux has stopped filling. When {@code tpacket_rcv} gets a GSO frame
 * that a {@link VirtioNetHeader} cannot describe, kernels from 5.6 on drop it but keep its slot
 * claimed, and so drop every later frame. The symptom is a ring with room that drops frames and
 * receives none. It must show in two checks, because a fixed kernel shows it once for such a frame.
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
