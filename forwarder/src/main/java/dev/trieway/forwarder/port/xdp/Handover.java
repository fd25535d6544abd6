package dev.trieway.forwarder.port.xdp;

import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/** The kernel frees a closed or killed owner's queues and link a little later, so wait for that. */
final class Handover {
  private static final int ATTEMPTS = 150;
  private static final long PAUSE_NS = TimeUnit.MILLISECONDS.toNanos(20);

  /** A claim on something that has one owner at a time. */
  interface Claim<T> {
    T make() throws LinuxException;
  }

  private Handover() {}

  static <T> T retry(Claim<T> claim) throws LinuxException {
    for (int attempt = 1; ; attempt++) {
      try {
        return claim.make();
      } catch (LinuxException e) {
        if (e.errno() != Errno.EBUSY || attempt == ATTEMPTS) {
          throw e;
        }
        LockSupport.parkNanos(PAUSE_NS);
      }
    }
  }
}
