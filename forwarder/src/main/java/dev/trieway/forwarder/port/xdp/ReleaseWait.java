package dev.trieway.forwarder.port.xdp;

import dev.trieway.forwarder.linux.LinuxException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/**
 * The kernel frees a closed or killed owner's queues, link and locked memory a little later, so
 * wait for that.
 */
final class ReleaseWait {
  private static final int ATTEMPTS = 150;
  private static final long PAUSE_NS = TimeUnit.MILLISECONDS.toNanos(20);

  /** A claim on something that has one owner at a time. */
  interface Claim {
    void make() throws LinuxException;
  }

  private ReleaseWait() {}

  /** Repeats a claim for as long as it fails with this error, up to three seconds. */
  static void retry(int errno, Claim claim) throws LinuxException {
    for (int attempt = 1; ; attempt++) {
      try {
        claim.make();
        return;
      } catch (LinuxException e) {
        if (e.errno() != errno || attempt == ATTEMPTS) {
          throw e;
        }
        LockSupport.parkNanos(PAUSE_NS);
      }
    }
  }
}
