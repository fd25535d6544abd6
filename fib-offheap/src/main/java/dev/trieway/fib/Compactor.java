package dev.trieway.fib;

import java.nio.ByteBuffer;

/**
 * Moves the trie to a fresh array once much of the old one lies free. Nodes are copied as they are,
 * each branch followed by its lines, so that a lookup finds more of its way in each cache line.
 */
final class Compactor {
  private final NodePool pool;
  private final ByteBuffer old;

  private Compactor(NodePool pool) {
    this.pool = pool;
    old = pool.bytes();
  }

  static void compact(NodePool pool) {
    Compactor compactor = new Compactor(pool);
    int root = pool.getInt(Words.ROOT);
    pool.moveOut(() -> Words.isResult(root) ? root : compactor.copyNode(root));
  }

  private int copyNode(int word) {
    if (Words.isSkip(word)) {
      int skip = copy(Words.skipOffset(word), Words.SKIP_BYTES);
      relink(skip + Words.SKIP_MATCH);
      return Words.skip(skip);
    }
    int bits = Words.bits(word);
    int branch = copy(Words.branchOffset(word), Words.branchBytes(bits));
    int end = branch + Words.branchBytes(bits);
    for (int at = branch + Words.DIRECTORY; at < end; at += Integer.BYTES) {
      int line = pool.getInt(at);
      int size = Line.size(old, line);
      if (size > 0) {
        int copied = Words.line(copy(Words.lineOffset(line), size), Words.scale(line));
        pool.bytes().putInt(at, copied);
      }
    }
    for (int at = branch + Words.DIRECTORY; at < end; at += Integer.BYTES) {
      relinkRuns(pool.getInt(at));
    }
    return Words.branch(branch, bits);
  }

  /** Only a line of four-byte runs can point to nodes. */
  private void relinkRuns(int line) {
    if (1 << Words.scale(line) == Integer.BYTES) {
      for (int run = Long.bitCount(pool.bytes().getLong(Words.lineOffset(line))); run > 0; run--) {
        relink(Words.runOffset(line, run));
      }
    }
  }

  private void relink(int at) {
    int word = pool.getInt(at);
    if (!Words.isResult(word)) {
      int copied = copyNode(word);
      pool.bytes().putInt(at, copied);
    }
  }

  private int copy(int from, int size) {
    int to = pool.allocate(size);
    pool.bytes().put(to, old, from, size);
    return to;
  }
}
