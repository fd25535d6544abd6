package dev.trieway.forwarder.table;

/** Where a FIB value leads one packet, once chains and fallbacks are followed. It is reused. */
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

  /** {@return the id of the last path list on the way, or -1 for no route} */
  public int id() {
    return id;
  }

  /** {@return that list's {@link PathListWord} kind} One whose paths are all dead has none. */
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
