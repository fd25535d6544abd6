package dev.trieway.fib.trie;

import static dev.trieway.fib.rib.RibNodes.NONE;

import dev.trieway.fib.memory.NodePool;
import dev.trieway.fib.memory.TrieStore;
import dev.trieway.fib.rib.PendingChanges;
import dev.trieway.fib.rib.PrefixTree;
import dev.trieway.fib.rib.RibNodes;
import java.util.stream.IntStream;

/**
 * A RIB and its trie, kept in step: each change is admitted, made in the RIB, then applied. If the
 * trie cannot get the memory to follow, the RIB goes back and the change is refused.
 */
public final class TrieTable implements AutoCloseable {
  /** The room that must be left for each new prefix that is not yet in the trie. */
  private static final int RESERVE_BYTES = 256;

  /** A smaller batch is never worth a fresh build. */
  private static final int LARGE_BATCH = 64;

  /** A smaller trie is rebuilt within its array, which is quicker than allocating another. */
  private static final int SMALL_TRIE_BYTES = 64 << 10;

  public final PrefixTree tree;
  public final TrieStore store;
  final Editor editor;
  final PendingStores stores;
  private final RibNodes nodes;
  private final PendingChanges pending;
  private final Budget budget;
  private final Builder builder;
  private final RebuildPolicy rebuildPolicy = new RebuildPolicy();
  private final long memoryCap;

  /** The routes that have a value, and how many of them did at the last flush. */
  private int routesWithValue;

  private int appliedRoutesWithValue;

  /** Whether a pending change has a value that the trie's results are too narrow for. */
  private boolean hasTooWideValue;

  private long newPrefixes;
  private int openBatches;
  private boolean closed;

  /** Takes over an empty tree. */
  public TrieTable(PrefixTree tree, TrieLimits limits) {
    this.tree = tree;
    nodes = tree.nodes;
    memoryCap = limits.memoryCap();
    pending = new PendingChanges(tree);
    budget = new Budget(limits, () -> routesWithValue, this::maxTrieBytes, this::bytesBeingBuiltOn);
    builder = new Builder(tree, budget, TrieShape.of(tree.keyBits, 0, 0, 0));
    int root = builder.build(NONE, 0, 0, TrieWords.NO_ROUTE);
    builder.pool().bytes().putInt(NodePool.ROOT, root);
    store = new TrieStore(builder.pool());
    stores = new PendingStores(store);
    editor = new Editor(tree, builder, budget, stores);
  }

  private int bytesBeingBuiltOn() {
    return builder.pool().bytesInUse();
  }

  private long maxTrieBytes() {
    return Math.min(memoryCap - nodes.bytesInUse(), trieLimit());
  }

  /** The rest of the array is for free nodes, and for those that readers may still be in. */
  private int trieLimit() {
    return ((store.maxBytes() >> 20) / 100 * 80) << 20;
  }

  public long spareBytes() {
    return maxTrieBytes() - store.pool().bytesInUse();
  }

  private RuntimeException full() {
    return maxTrieBytes() == trieLimit()
        ? tree.refusal("trie has reached its limit of " + (trieLimit() >> 20) + " MiB")
        : overMemoryCap();
  }

  private RuntimeException overMemoryCap() {
    return tree.refusal("table has reached its memory cap of " + memoryCap + " bytes");
  }

  /** The prefix's route, added without a value if it is new. */
  public int hold(long high, long low, int length) {
    if (spareBytes() < (newPrefixes + 2) * RESERVE_BYTES && tree.exact(high, low, length) == NONE) {
      flush();
      if (spareBytes() < 2 * RESERVE_BYTES) {
        throw full();
      }
    }
    if (pending.count() > 0 && tree.lacksNodesFor(high, low, length)) {
      flush(); // Frees the nodes of the routes that this batch has removed.
    }
    return tree.insert(high, low, length, -1);
  }

  /** Sets a route's value, and returns the old one. */
  public int set(int route, int value) {
    int old = nodes.value(route);
    if (old == value) {
      return old;
    }
    if (openBatches == 0 && old >= 0 && value >= 0 && builder.shape().holds(value)) {
      replaceValue(route, old, value);
    } else {
      change(route, old, old, value);
      flushUnlessInBatch();
    }
    return old;
  }

  /**
   * Changes a route's value, which is the commonest change. The RIB keeps its shape, so this needs
   * no {@link PendingChanges} to be undone.
   */
  private void replaceValue(int route, int old, int value) {
    nodes.setNextHop(route, value);
    if (!store.isPublished() || !editor.repaintLeaf(route, value)) {
      try {
        editor.apply(route);
        store.publishArray();
      } catch (RuntimeException | OutOfMemoryError e) {
        abort();
        nodes.setNextHop(route, old);
        throw refusalFor(e);
      }
      commit();
    }
    rebuildIfDueAfter(1);
  }

  public int put(long high, long low, int length, int value) {
    int routes = tree.routes();
    int route = hold(high, low, length);
    if (tree.routes() == routes) {
      return set(route, value);
    }
    change(route, PendingChanges.ABSENT, -1, value);

    flushUnlessInBatch();
    return -1;
  }

  public int remove(long high, long low, int length) {
    int route = tree.exact(high, low, length);
    if (route == NONE) {
      return -1;
    }
    int old = nodes.value(route);
    change(route, old, old, -1);
    tree.demote(route);
    flushUnlessInBatch();
    return old;
  }

  private void change(int route, int valueToRestore, int old, int value) {
    int pendingBefore = pending.count();
    pending.add(route, valueToRestore);
    newPrefixes += old < 0 && pending.count() > pendingBefore ? 1 : 0;
    routesWithValue += (value >= 0 ? 1 : 0) - (old >= 0 ? 1 : 0);
    hasTooWideValue |= !builder.shape().holds(value);
    nodes.setNextHop(route, value);
  }

  private void flushUnlessInBatch() {
    if (openBatches == 0) {
      flush();
    }
  }

  public void batch(Runnable changes) {
    tree.checkOpen();
    openBatches++;
    try {
      changes.run();
    } finally {
      openBatches--;
      flushUnlessInBatch();
    }
  }

  /** Brings the trie up to date, or else takes the pending changes back and throws. */
  public void flush() {
    int count = pending.count();
    if (count == 0 || closed) {
      return;
    }
    newPrefixes = 0;
    boolean rebuilds = hasTooWideValue || count > Math.max(LARGE_BATCH, routesWithValue / 2);
    long maxBytes =
        hasTooWideValue && hasNewPrefixWithWideValue() ? maxTrieBytes() : Long.MAX_VALUE;
    hasTooWideValue = false;

    try {
      if (rebuilds) {
        rebuildAll(maxBytes);
      } else {
        stageChanges();
      }
    } catch (RuntimeException | OutOfMemoryError e) {
      abort();
      pending.undo();
      routesWithValue = appliedRoutesWithValue;
      throw refusalFor(e);
    }
    appliedRoutesWithValue = routesWithValue;
    commit();
    for (int change = 0; change < count; change++) {
      settle(change, !rebuilds);
    }
    pending.clear();
    rebuildIfDueAfter(rebuilds ? 0 : count);
  }

  /** The memory cap may refuse a new prefix, but never a new value for one that is present. */
  private boolean hasNewPrefixWithWideValue() {
    return IntStream.range(0, pending.count())
        .filter(change -> pending.oldValue(change) == PendingChanges.ABSENT)
        .anyMatch(change -> !builder.shape().holds(nodes.value(pending.node(change))));
  }

  private void rebuildIfDueAfter(int changes) {
    if (rebuildPolicy.isDueAfter(changes, routesWithValue, store.pool(), builder.lateNodes())
        || couldBeNarrower()) {
      tryRebuild();
    }
    store.reclaimSome();
  }

  /**
   * Whether the values would now fit narrower results. That reads the whole RIB, so it is checked
   * only now and then.
   */
  private boolean couldBeNarrower() {
    int scale = store.pool().scale;
    return scale > 0
        && rebuildPolicy.isScanDue(nodes.issued())
        && TrieShape.scaleOf(TrieShape.resultsFor(routesWithValue, nodes.greatestValue())) < scale;
  }

  private RuntimeException refusalFor(Throwable failure) {
    return failure instanceof OutOfMemoryError noMemory
        ? tree.refusal(noMemory)
        : (RuntimeException) failure;
  }

  /** Adds a route, which has a value, to a tree that is to {@link #replace} this table's. */
  public void load(PrefixTree fresh, long high, long low, int length, int value) {
    fresh.nodes.setNextHop(fresh.insert(high, low, length, value), value);
    if (fresh.nodes.bytesInUse() > memoryCap) {
      throw overMemoryCap();
    }
  }

  /** Swaps routes with another tree, and builds the trie for them. If it throws, both stay. */
  public void replace(PrefixTree fresh) {
    tree.checkOpen();
    if (openBatches > 0) {
      throw new IllegalStateException("a table cannot be replaced inside a batch");
    }
    tree.swap(fresh);
    routesWithValue = tree.routes();
    try {
      rebuildAll(maxTrieBytes());
    } catch (RuntimeException | OutOfMemoryError e) {
      abort();
      tree.swap(fresh);
      routesWithValue = appliedRoutesWithValue;
      throw refusalFor(e);
    }
    appliedRoutesWithValue = routesWithValue;
    commit();
    store.reclaimSome();
  }

  private void stageChanges() {
    for (int change = 0; change < pending.count(); change++) {
      int node = pending.node(change);
      if (!tree.wasBuilt(node) && nodes.value(node) != Math.max(-1, pending.oldValue(change))) {
        editor.apply(node);
      }
    }
    store.publishArray();
  }

  private void commit() {
    try {
      stores.commit();
    } catch (OutOfMemoryError e) {
      close(); // The Java heap is full. A half-applied change must not go on answering.
      throw e;
    }
  }

  private void abort() {
    builder.abandon(stores::retire);
    stores.abort();
  }

  /** Frees what a change has made needless, in the RIB and then in the trie. */
  private void settle(int change, boolean mayHalve) {
    int node = pending.node(change);
    int old = pending.oldValue(change);
    int value = nodes.value(node);
    if (!mayHalve || old < 0 || value >= 0) {
      pending.settle(change);
      return;
    }
    long high = nodes.high(node);
    long low = nodes.low(node);
    int length = nodes.length(node);
    pending.settle(change);
    int above = Integer.MAX_VALUE;
    for (int level; (level = editor.wastefulLevel(high, low, length)) > 0 && level < above; ) {
      try {
        editor.rebuild(level);
        store.publishArray();
      } catch (RuntimeException | OutOfMemoryError e) {
        abort(); // The trie is right as it is.
        return;
      }
      commit();
      above = level;
    }
  }

  /**
   * Rebuilds the trie to make it smaller or faster. If that fails, the old trie is still correct.
   */
  private void tryRebuild() {
    try {
      rebuildAll(Math.max(maxTrieBytes(), store.pool().bytesInUse()));
    } catch (RuntimeException | OutOfMemoryError e) {
      abort();
      rebuildPolicy.reset(
          routesWithValue, store.pool().bytesInUse(), routesWithValue, builder.lateNodes());
      return;
    }
    commit();
  }

  /** Builds the whole trie beside the old one. One store, or a new array, then swaps them. */
  private void rebuildAll(long maxBytes) {
    NodePool old = store.pool();
    TrieShape oldShape = builder.shape();
    TrieShape shape =
        TrieShape.of(tree.keyBits, routesWithValue, nodes.greatestValue(), budget.total());
    int oldRoot = old.root();
    int oldBytes = old.bytesInUse();
    long lateBefore = builder.lateNodes();
    boolean inPlace =
        shape.rootBits() == 0
            && shape.results() == oldShape.results()
            && oldBytes + old.freeBytes() < SMALL_TRIE_BYTES;
    NodePool pool = inPlace ? old : shape.newPool();
    builder.use(pool, shape);
    try {
      int root = builder.build(tree.root(), 0, shape.steps(), TrieWords.NO_ROUTE);
      int bytes = pool.bytesInUse() - (inPlace ? oldBytes - NodePool.UNIT : 0);
      if (inPlace) {
        stores.fill(NodePool.ROOT, 1, TrieWords.WHOLE, root);
      }
      if (bytes > maxBytes) {
        throw full();
      }
      if (inPlace) {
        store.publishArray();
      } else {
        pool.bytes().putInt(NodePool.ROOT, root);
        store.replace(pool);
        stores.countWrite();
      }
      editor.countResize(oldRoot, root);
      rebuildPolicy.reset(
          routesWithValue, bytes, builder.lateNodes() - lateBefore, builder.lateNodes());
    } catch (RuntimeException | OutOfMemoryError e) {
      if (!inPlace) {
        builder.abandon(unused -> {});
        pool.discard();
      }
      builder.use(old, oldShape);
      throw e;
    }
  }

  @Override
  public synchronized void close() {
    if (!closed) {
      closed = true;
      tree.close();
      store.close();
    }
  }
}
