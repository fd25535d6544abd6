package dev.trieway.fib.trie;

import dev.trieway.fib.memory.NodePool;

/**
 * Says when a trie has drifted so far from a fresh build that it should get one. Changes replan
 * only small subtries, so the upper levels keep the shape that suited an earlier table. A build
 * waits for an eighth as many changes as there are routes, which keeps its cost for each change
 * constant.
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
  private long changesAtScan;

  /** Records a build. It made {@code itsLateNodes} of the {@code allLateNodes} built so far. */
  void reset(int routes, int bytes, long itsLateNodes, long allLateNodes) {
    builtRoutes = routes;
    builtBytes = bytes;
    builtLateNodes = itsLateNodes;
    lateNodesBefore = allLateNodes;
    mostRoutes = routes;
    changes = 0;
    changesAtScan = 0;
  }

  /**
   * Whether there have been enough changes since the last scan to justify reading this many RIB
   * nodes.
   */
  boolean isScanDue(int nodes) {
    boolean isTime = changes - changesAtScan > nodes / ROUTES_PER_CHANGE;
    changesAtScan = isTime ? changes : changesAtScan;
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
