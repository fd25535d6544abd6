package dev.trieway.forwarder.table;

/**
 * The result of following a FIB value through chains and fallbacks, for one packet. It is reused,
 * and only {@link NextHopReader} writes it.
 */
public final class ResolvedRoute {
  /** The id of the last path list that was followed, or -1 for no route. */
  public int id;

  /** That list's {@link PathListWord} kind, which is {@code NO_PATH} if all its paths are dead. */
  public int kind;

  /** The adjacency of the packet's path, or {@link Adjacencies#NONE}. */
  public int adjacency;

  /** How many chains had no choice for the packet's DSCP. */
  public int backtracks;

  /** The route's own MTU, or the largest int. */
  public int mtu;

  long word;
  int member;
}
