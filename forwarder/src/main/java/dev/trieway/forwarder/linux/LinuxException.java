package dev.trieway.forwarder.linux;

import java.io.IOException;
import java.util.List;
import java.util.stream.Stream;

/** A system call failed. The message reads "cannot ACTION: CAUSE". */
public final class LinuxException extends IOException {
  private static final long serialVersionUID = 1;

  private final int errno;
  private final String explanation;

  public LinuxException(String action, int errno) {
    this(action, errno, "");
  }

  public LinuxException(String action, int errno, String explanation) {
    super(
        "cannot " + action + ": " + (explanation.isEmpty() ? Errno.describe(errno) : explanation));
    this.errno = errno;
    this.explanation = explanation;
  }

  /** The kernel's error message from a netlink extended ACK, or an empty string. */
  public String explanation() {
    return explanation;
  }

  public int errno() {
    return errno;
  }

  /** Whether more privileges would have helped. */
  public boolean isDenied() {
    return errno == Errno.EPERM || errno == Errno.EACCES;
  }

  /** This failure, naming those of the needed capabilities that are missing if it was a denial. */
  public IOException needing(Capability... needed) {
    List<String> missing = Stream.of(needed).filter(c -> !c.isHeld()).map(Enum::name).toList();
    if (!isDenied() || missing.isEmpty()) {
      return this;
    }
    return new IOException(
        getMessage() + "; run as root, or with " + String.join(" and ", missing), this);
  }
}
