package dev.trieway.forwarder.nexthop;

import dev.trieway.fib.Family;
import org.jspecify.annotations.Nullable;

/** One worker's view of a {@link NextHopTable}. It takes no lock and allocates nothing. */
public final class NextHopReader {
  /** Enough for a chain at every prefix length. It also ends a loop among chains. */
  private static final int MAX_CHAINS = 256;

  private final NextHopTable table;
  private final int worker;
  private long backtracks;

  NextHopReader(NextHopTable table, int worker) {
    this.table = table;
    this.worker = worker;
  }

  /** Comes before a FIB lookup. No id is reused until {@link #exit}. */
  public void enter() {
    table.ids.enter(worker);
  }

  /** Announces a quiescent point: the worker holds no id. */
  public void exit() {
    table.ids.exit(worker);
  }

  /** {@return the lists by id, for the values of lookups made before the call} Read it only. */
  public @Nullable PathList[] lists() {
    return table.lists;
  }

  /** {@return the list for a FIB value, or null for no route} */
  public static @Nullable PathList get(@Nullable PathList[] lists, int value) {
    return value >= 0 && value < lists.length ? lists[value] : null;
  }

  /** {@return the list for a FIB value, or null for no route} */
  @Nullable PathList get(int value) {
    return get(table.lists, value);
  }

  /** {@return the list at which the chains from a FIB value end, or null for no route} */
  public @Nullable PathList follow(int value, int dscp) {
    PathList list = get(value);
    for (int i = 0; list != null && list.action() instanceof Action.Chain chain; i++) {
      int next = list.choice(dscp);
      if (next < 0) {
        backtracks++;
        next = chain.otherwise();
      }
      list = i < MAX_CHAINS ? get(next) : null;
    }
    return list;
  }

  /** {@return a neighbour's {@link Adjacency#mac}} */
  public long mac(int port, Family family, long high, long low) {
    Adjacency neighbor = table.neighbors.find(port, family, high, low);
    return neighbor == null ? Adjacency.UNRESOLVED : neighbor.mac();
  }

  /** {@return a number that changes after a neighbour gets a MAC address} */
  public int resolutions() {
    return table.resolutions.get();
  }

  /** {@return how often {@link #follow} has backtracked} */
  public long backtracks() {
    return backtracks;
  }
}
