package dev.trieway.forwarder.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/** The capabilities that some feature needs. */
public enum Capability {
  CAP_NET_ADMIN(12),
  CAP_NET_RAW(13),
  CAP_IPC_LOCK(14),
  CAP_SYS_ADMIN(21),
  CAP_PERFMON(38),
  CAP_BPF(39);

  private static final int VERSION_3 = 0x20080522;

  private final int bit;

  Capability(int bit) {
    this.bit = bit;
  }

  /** Whether it is in the calling thread's effective set. */
  public boolean isHeld() {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment header = arena.allocateFrom(JAVA_INT, VERSION_3, 0);
      // { effective, permitted, inheritable } for bits 0 to 31, then the same for 32 to 63.
      MemorySegment sets = arena.allocate(JAVA_INT, 6);
      return Syscall.CAPGET.call(header.address(), sets.address()) == 0
          && (sets.getAtIndex(JAVA_INT, bit / 32 * 3L) & (1 << (bit % 32))) != 0;
    }
  }
}
