package dev.trieway.forwarder.linux;

import java.lang.foreign.Arena;

/** SIGHUP. */
public final class Hangup {
  private static final int SIGHUP = 1;

  /** The kernel's {@code struct sigaction}: handler, flags, restorer, mask. Zeros are SIG_DFL. */
  private static final int SIGACTION_BYTES = 4 * Long.BYTES;

  private Hangup() {}

  /** Undoes {@code nohup}. The JVM refuses to catch the signal while it is ignored. */
  public static void stopIgnoring() {
    try (Arena arena = Arena.ofConfined()) {
      long action = arena.allocate(SIGACTION_BYTES, Long.BYTES).address();
      Syscall.RT_SIGACTION.call(SIGHUP, action, 0, Long.BYTES);
    }
  }
}
