package dev.trieway.fib;

import static dev.trieway.fib.RibNodes.NONE;

import dev.trieway.fib.memory.TrieMemory;
import java.util.function.IntConsumer;

/** A RIB and its trie, kept in step: each change is admitted, made in the RIB, then applied. */
final class Table implements AutoCloseable {
  /** The room that must be left, for each prefix not yet in the trie, to admit another. */
  private static final int RESERVE_BYTES = 512;

  /** Half of what offsets can reach. The rest is for nodes that readers may still be in. */
  private static final int TRIE_LIMIT_BYTES = NodePool.MAX_BYTES / 2;

  /** A smaller batch is never worth a fresh build. */
  private static final int LARGE_BATCH = 64;

  /** Up to this many routes, a fresh build is the quickest way to another root. */
  private static final int SMALL_TABLE = 16_384;

  final PrefixTree tree;
  final NodePool pool;
  final Widths widths;
  final Resizer resizer;
  private final RibNodes nodes;
  private final Changes pending;
  private final TrieWriter writer;
  private final IntConsumer update;
  private final long memoryCap;
  private int openBatches;
  private boolean closed;

  @SuppressWarnings("UnusedVariable") // Java has no prefetch, and drops a load that goes nowhere.
  private int anticipated;

  Table(Family family, FibOptions options, TrieMemory memory) {
    pool = new NodePool(memory);
    memoryCap = options.memoryCap();
    tree = new PrefixTree(family, options.maxRibNodes(), options.extensionBytes());
    nodes = tree.nodes;
    widths = new Widths(family, options, this::spareBytes);
    resizer = new Resizer(pool, widths);
    pending = new Changes(tree);
    writer = new TrieWriter(pool, tree, widths, resizer);
    update = writer::update;
  }

  long spareBytes() {
    int trieBytes = pool.bytesInUse();
    return Math.min(memoryCap - trieBytes - nodes.bytesInUse(), TRIE_LIMIT_BYTES - trieBytes);
  }

  /** The prefix's route, added without a value if it is new. */
  int hold(long high, long low, int length) {
    if (spareBytes() < (pending.count() + 1) * RESERVE_BYTES
        && tree.exact(high, low, length) == NONE) {
      flush();
      if (spareBytes() < RESERVE_BYTES) {
        throw new TableFullException(
            pool.bytesInUse() + RESERVE_BYTES > TRIE_LIMIT_BYTES
                ? "the %s trie has reached its limit of 254 MiB".formatted(tree.family)
                : "the %s table has reached its memory cap of %d bytes"
                    .formatted(tree.family, memoryCap));
      }
    }
    try {
      return tree.insert(high, low, length, Fib.NO_ROUTE);
    } catch (TableFullException e) {
      if (pending.count() == 0) {
        throw e;
      }
      flush(); // Frees the nodes of the routes that this batch has removed.
      return tree.insert(high, low, length, Fib.NO_ROUTE);
    }
  }

  /** Sets a route's value, and returns the old one. */
  int set(int route, int value) {
    int old = (int) nodes.nextHop(route);
    if (old != value) {
      nodes.setNextHop(route, value);
      changed(route);
    }
    return old;
  }

  int put(long high, long low, int length, int value) {
    anticipate(high);
    return set(hold(high, low, length), value);
  }

  int remove(long high, long low, int length) {
    anticipate(high);
    int route = tree.exact(high, low, length);
    if (route == NONE) {
      return Fib.NO_ROUTE;
    }
    int old = (int) nodes.nextHop(route);
    tree.demote(route);
    changed(route);
    return old;
  }

  /** Starts to fetch the root's line for a lone change, while the search of the RIB waits too. */
  private void anticipate(long high) {
    if (openBatches == 0 && !closed) {
      int root = Words.branchOrZero(pool.getInt(Words.ROOT));
      int line = pool.getInt(Words.directoryOffset(root, Lookup.slot(root, high)));
      anticipated = pool.getInt(Words.lineOffset(line));
    }
  }

  private void changed(int node) {
    pending.add(node);
    if (openBatches == 0) {
      flush();
    }
  }

  void batch(Runnable changes) {
    tree.checkOpen();
    openBatches++;
    try {
      changes.run();
    } finally {
      if (--openBatches == 0) {
        flush();
      }
    }
  }

  /** Brings the trie up to date. */
  void flush() {
    try {
      if (needsBuild()) {
        writer.build();
      } else {
        pending.forEachTop(update);
      }
      if (pool.isScattered()) {
        Compactor.compact(pool);
      }
    } catch (OutOfMemoryError e) {
      close(); // A half-applied change must not go on answering.
      throw e;
    }
    pending.clear();
  }

  private boolean needsBuild() {
    int routes = tree.routes();
    return pending.count() > Math.max(LARGE_BATCH, routes * 3L / 4)
        || (pending.count() > 0 && routes <= SMALL_TABLE && widths.shouldRefitRoot(routes));
  }

  @Override
  public synchronized void close() {
    if (!closed) {
      closed = true;
      tree.close();
      pool.close();
    }
  }
}
