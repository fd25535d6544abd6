package dev.trieway.forwarder.table;

/**
 * The result of following a FIB value through chains and fallbacks, for one packet. It is reused.
 */
public final class ResolvedRoute {
  int id;
  long word;
  int kind;
  int member;
  int adjacency;
  int backtracks;
  int mtu;

  /** {@return the route's own MTU, or the largest int} */
  public int mtu() {
    return mtu;
  }

  /** {@return the id of the last path list that was followed, or -1 for no route} */
  public int id() {
    return id;
  }

  /**
   * {@return that list's {@link PathListWord} kind, which is {@code NO_PATH} if all its paths are
   * dead}
   */
  public int kind() {
    return kind;
  }

  /** {@return the adjacency of the packet's path, or {@link Adjacencies#NONE}} */
  public int adjacency() {
    return adjacency;
  }

  /** {@return how many chains had no choice for the packet's DSCP} */
  public int backtracks() {
    return backtracks;
  }
}
