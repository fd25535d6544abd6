package dev.trieway.control.netlink;

/** Bytes that are not the netlink message they claim to be. */
public final class MalformedMessageException extends RuntimeException {
  private static final long serialVersionUID = 1;

  /** The cause is a phrase that an operator can read. */
  public MalformedMessageException(String cause) {
    super(cause);
  }
}
