package dev.trieway.fib.trie;

import dev.trieway.fib.memory.NodePool;

/**
 * Says when a trie has drifted so far from a fresh build that it should get one. Changes replan
 * only small subtries, so the upper levels come to suit a table that is no more. A build waits for
 * an eighth as many changes as there are routes, which keeps its cost for each change constant.
 */
final class RebuildPolicy {
  private static final int ROUTES_PER_CHANGE = 8;
  private static final int ROUTES_PER_LATE_NODE = 256;
  private static final int TOLERATED_LATE_NODES = 16;
  private static final int TOLERATED_BYTES = 16 << 10;
  private static final int TOLERATED_FREE_BYTES = 1 << 20;

  private int builtRoutes;
  private int builtBytes;
  private long builtLateNodes;
  private long lateNodesBefore;
  private int mostRoutes;
  private long changes;
  private long changesAtLook;

  /** Starts again, from a build that made this many of all the late nodes so far. */
  void reset(int routes, int bytes, long itsLateNodes, long allLateNodes) {
    builtRoutes = routes;
    builtBytes = bytes;
    builtLateNodes = itsLateNodes;
    lateNodesBefore = allLateNodes;
    mostRoutes = routes;
    changes = 0;
    changesAtLook = 0;
  }

  /** Whether enough has changed to pay for reading so many of the RIB's nodes. */
  boolean isTimeToLook(int nodes) {
    boolean isTime = changes - changesAtLook > nodes / ROUTES_PER_CHANGE;
    changesAtLook = isTime ? changes : changesAtLook;
    return isTime;
  }

  /** Counts some changes, and returns whether a build is due. */
  boolean isDueAfter(int changed, int routes, NodePool pool, long allLateNodes) {
    changes += changed;
    mostRoutes = Math.max(mostRoutes, routes);
    if (routes >= TrieShape.ROUTES_FOR_WIDE_ROOT && builtRoutes < TrieShape.ROUTES_FOR_WIDE_ROOT) {
      return true;
    }
    if (changes < routes / ROUTES_PER_CHANGE) {
      return false;
    }
    long bytes = pool.bytesInUse();
    long late = allLateNodes - lateNodesBefore;
    return 2L * routes < mostRoutes
        || late > builtLateNodes + routes / ROUTES_PER_LATE_NODE + TOLERATED_LATE_NODES
        || (bytes - TOLERATED_BYTES) * 4 * builtRoutes > 5L * builtBytes * routes
        || pool.freeBytes() > bytes / 4 + TOLERATED_FREE_BYTES;
  }
}
