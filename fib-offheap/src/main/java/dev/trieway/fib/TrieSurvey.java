package dev.trieway.fib;

/** Walks a trie once, and counts what it finds. */
final class TrieSurvey {
  private final Table table;
  private final NodePool pool;
  private final Branch.Cursors cursors;
  private final Skips skips;
  private final FibStats stats = new FibStats();
  private long results;
  private long depths;

  TrieSurvey(Table table) {
    this.table = table;
    pool = table.pool;
    cursors = new Branch.Cursors(pool);
    skips = new Skips(pool);
  }

  FibStats stats() {
    visit(pool.getInt(Words.ROOT), 0);
    stats.averageDepth = (double) depths / Math.max(1, results);
    stats.prefixes = table.tree.routes();
    stats.trieBytes = pool.bytesInUse();
    stats.ribBytes = table.tree.nodes.bytesInUse();
    stats.allocatedBytes = pool.allocatedBytes() + table.tree.allocatedBytes();
    stats.inflates = table.resizer.inflates();
    stats.halves = table.resizer.halves();
    stats.nodeWrites = pool.writes();
    return stats;
  }

  private void visit(int word, int depth) {
    if (Words.isResult(word)) {
      stats.maxDepth = Math.max(stats.maxDepth, depth);
      results += word == 0 ? 0 : 1;
      depths += word == 0 ? 0 : depth;
    } else if (Words.isSkip(word)) {
      stats.skipNodes++;
      visit(skips.match(word), depth + 1);
      visit(skips.mismatch(word), depth + 1);
    } else {
      visitBranch(word, depth);
    }
  }

  private void visitBranch(int word, int depth) {
    stats.nodesByWidth.merge(Words.bits(word), 1L, Long::sum);
    stats.fullChildren += pool.getInt(Words.branchOffset(word) + Words.FULL);
    try (Branch branch = cursors.open(word)) {
      for (int slot = 0; slot < branch.slots(); slot += branch.runLength(slot)) {
        if (slot % Words.LINE_SLOTS == 0 && branch.lineBytes(slot) > 0) {
          stats.lines++;
        }
        stats.emptyChildren += branch.get(slot) == 0 ? branch.runLength(slot) : 0;
        visit(branch.get(slot), depth + 1);
      }
    }
  }
}
