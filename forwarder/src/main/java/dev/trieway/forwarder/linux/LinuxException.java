package dev.trieway.forwarder.linux;

import java.io.IOException;

/** A system call failed. The message reads "cannot ACTION: CAUSE". */
public final class LinuxException extends IOException {
  private static final long serialVersionUID = 1;

  private final int errno;

  public LinuxException(String action, int errno) {
    super("cannot " + action + ": " + Errno.describe(errno));
    this.errno = errno;
  }

  public int errno() {
    return errno;
  }

  /** Whether more privileges would have helped. */
  public boolean isDenied() {
    return errno == Errno.EPERM || errno == Errno.EACCES;
  }
}
