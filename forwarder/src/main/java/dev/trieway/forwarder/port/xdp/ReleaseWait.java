package dev.trieway.forwarder.port.xdp;

import dev.trieway.forwarder.linux.LinuxException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/**
 * Retries while the kernel frees the queues, link and locked memory of a closed or killed owner,
 * which it does asynchronously.
 */
final class ReleaseWait {
  private static final int ATTEMPTS = 150;
  private static final long PAUSE_NS = TimeUnit.MILLISECONDS.toNanos(20);

  /** An attempt to acquire a resource that has one owner at a time. */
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
