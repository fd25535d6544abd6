package dev.trieway.fib.trie;

import static dev.trieway.fib.rib.RibNodes.NONE;

import dev.trieway.fib.memory.NodePool;
import dev.trieway.fib.memory.TrieStore;
import dev.trieway.fib.rib.PendingChanges;
import dev.trieway.fib.rib.PrefixTree;
import dev.trieway.fib.rib.RibNodes;

/**
 * A RIB and its trie, kept in step: each change is admitted, made in the RIB, then applied. If the
 * trie cannot get the memory to follow, the RIB goes back and the change is refused.
 */
public final class TrieTable implements AutoCloseable {
  /** The room that must be left for each new prefix that is not yet in the trie. */
  private static final int RESERVE_BYTES = 256;

  /** A smaller batch is never worth a fresh build. */
  private static final int LARGE_BATCH = 64;

  /** A smaller trie is built afresh within its array, which is quicker than getting another. */
  private static final int SMALL_TRIE_BYTES = 64 << 10;

  public final PrefixTree tree;
  public final TrieStore store;
  final Editor editor;
  final PendingStores journal;
  private final RibNodes nodes;
  private final PendingChanges pending;
  private final Budget budget;
  private final Builder builder;
  private final RebuildPolicy drift = new RebuildPolicy();
  private final long memoryCap;

  /** The routes that have a value, and how many of them did at the last flush. */
  private int values;

  private int appliedValues;

  /** Whether a pending change has a value that the trie's results are too narrow for. */
  private boolean outgrown;

  private boolean outgrownByNewPrefix;

  private long newPrefixes;
  private int openBatches;
  private boolean closed;

  /** Takes over an empty tree. */
  public TrieTable(PrefixTree tree, TrieLimits limits) {
    this.tree = tree;
    nodes = tree.nodes;
    memoryCap = limits.memoryCap();
    pending = new PendingChanges(tree);
    budget = new Budget(limits, () -> values, this::room, this::bytesBeingBuiltOn);
    builder = new Builder(tree, budget, TrieShape.of(tree.keyBits, 0, 0, 0));
    int root = builder.build(NONE, 0, 0, TrieWords.NO_ROUTE);
    builder.pool().bytes().putInt(NodePool.ROOT, root);
    store = new TrieStore(builder.pool());
    journal = new PendingStores(store);
    editor = new Editor(tree, builder, budget, journal);
  }

  private int bytesBeingBuiltOn() {
    return builder.pool().bytesInUse();
  }

  private long room() {
    return Math.min(memoryCap - nodes.bytesInUse(), trieLimit());
  }

  /** The rest of the array is for free nodes, and for those that readers may still be in. */
  private int trieLimit() {
    return ((store.maxBytes() >> 20) / 100 * 80) << 20;
  }

  public long spareBytes() {
    return room() - store.pool().bytesInUse();
  }

  private RuntimeException full() {
    return tree.refusal(
        room() == trieLimit()
            ? "trie has reached its limit of " + (trieLimit() >> 20) + " MiB"
            : "table has reached its memory cap of " + memoryCap + " bytes");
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

  /** The commonest change. The RIB keeps its shape, so it needs no list to be taken back by. */
  private void replaceValue(int route, int old, int value) {
    nodes.setNextHop(route, value);
    if (!store.isShown() || !editor.repaintLeaf(route, value)) {
      try {
        editor.apply(route);
        store.show();
      } catch (RuntimeException | OutOfMemoryError e) {
        abort();
        nodes.setNextHop(route, old);
        throw refusalFor(e);
      }
      commit();
    }
    renewIfDueAfter(1);
  }

  public int put(long high, long low, int length, int value) {
    int routes = tree.routes();
    int route = hold(high, low, length);
    if (tree.routes() == routes) {
      return set(route, value);
    }
    change(route, PendingChanges.ABSENT, -1, value);
    outgrownByNewPrefix |= !builder.shape().holds(value);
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
    int listed = pending.count();
    pending.add(route, valueToRestore);
    newPrefixes += old < 0 && pending.count() > listed ? 1 : 0;
    values += (value >= 0 ? 1 : 0) - (old >= 0 ? 1 : 0);
    outgrown |= !builder.shape().holds(value);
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
    boolean afresh = outgrown || count > Math.max(LARGE_BATCH, values / 2);
    long mostBytes = outgrownByNewPrefix ? room() : Long.MAX_VALUE;
    outgrown = false;
    outgrownByNewPrefix = false;
    try {
      if (afresh) {
        buildAfresh(mostBytes);
      } else {
        stageChanges();
      }
    } catch (RuntimeException | OutOfMemoryError e) {
      abort();
      pending.undo();
      values = appliedValues;
      throw refusalFor(e);
    }
    appliedValues = values;
    commit();
    for (int change = 0; change < count; change++) {
      settle(change, !afresh);
    }
    pending.clear();
    renewIfDueAfter(afresh ? 0 : count);
  }

  private void renewIfDueAfter(int changes) {
    if (drift.isDueAfter(changes, values, store.pool(), builder.lateNodes()) || couldBeNarrower()) {
      renew();
    }
    store.reclaimSome();
  }

  /** It reads the whole RIB, and so looks only now and then. */
  private boolean couldBeNarrower() {
    int scale = store.pool().scale;
    return scale > 0
        && drift.isTimeToLook(nodes.issued())
        && TrieShape.scaleOf(TrieShape.resultsFor(values, nodes.greatestValue())) < scale;
  }

  private RuntimeException refusalFor(Throwable failure) {
    return failure instanceof OutOfMemoryError lack
        ? tree.refusal(lack)
        : (RuntimeException) failure;
  }

  /** Adds a route, which has a value, to a tree that is to {@link #replace} this table's. */
  public void load(PrefixTree fresh, long high, long low, int length, int value) {
    fresh.nodes.setNextHop(fresh.insert(high, low, length, value), value);
    if (fresh.nodes.bytesInUse() > memoryCap) {
      throw tree.refusal("table has reached its memory cap of " + memoryCap + " bytes");
    }
  }

  /** Trades routes with another tree, and builds the trie for them. If it throws, both stay. */
  public void replace(PrefixTree fresh) {
    tree.checkOpen();
    if (openBatches > 0) {
      throw new IllegalStateException("a table cannot be replaced inside a batch");
    }
    tree.swap(fresh);
    values = tree.routes();
    try {
      buildAfresh(room());
    } catch (RuntimeException | OutOfMemoryError e) {
      abort();
      tree.swap(fresh);
      values = appliedValues;
      throw refusalFor(e);
    }
    appliedValues = values;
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
    store.show();
  }

  private void commit() {
    try {
      journal.commit();
    } catch (OutOfMemoryError e) {
      close(); // The Java heap is full. A half-applied change must not go on answering.
      throw e;
    }
  }

  private void abort() {
    builder.abandon(journal::retire);
    journal.abort();
  }

  /** Frees what a change has made needless, in the RIB and then in the trie. */
  private void settle(int change, boolean tidy) {
    int node = pending.node(change);
    int old = pending.oldValue(change);
    int value = nodes.value(node);
    if (!tidy || old < 0 || value >= 0) {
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
        store.show();
      } catch (RuntimeException | OutOfMemoryError e) {
        abort(); // The trie is right as it is.
        return;
      }
      commit();
      above = level;
    }
  }

  /** A build that only makes the trie better, and so may fail. */
  private void renew() {
    try {
      buildAfresh(Math.max(room(), store.pool().bytesInUse()));
    } catch (RuntimeException | OutOfMemoryError e) {
      abort();
      drift.reset(values, store.pool().bytesInUse(), values, builder.lateNodes());
      return;
    }
    commit();
  }

  /** Builds the whole trie beside the old one. One store, or a new array, then swaps them. */
  private void buildAfresh(long mostBytes) {
    NodePool old = store.pool();
    TrieShape oldShape = builder.shape();
    TrieShape shape = TrieShape.of(tree.keyBits, values, nodes.greatestValue(), budget.total());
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
        journal.fill(NodePool.ROOT, 1, TrieWords.WHOLE, root);
      }
      if (bytes > mostBytes) {
        throw full();
      }
      if (inPlace) {
        store.show();
      } else {
        pool.bytes().putInt(NodePool.ROOT, root);
        store.replace(pool);
        journal.countWrite();
      }
      editor.countResize(oldRoot, root);
      drift.reset(values, bytes, builder.lateNodes() - lateBefore, builder.lateNodes());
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
