package dev.trieway.fib;

/** Path compression: reads and makes the nodes that compare a stretch of key bits. */
final class Skips {
  private final NodePool pool;

  Skips(NodePool pool) {
    this.pool = pool;
  }

  int bits(int skip) {
    return Words.skipBits(pool.getInt(Words.skipOffset(skip) + Words.SKIP_MISMATCH));
  }

  /** The bits to compare, at the top of a long. */
  long pattern(int skip) {
    return pool.bytes().getLong(Words.skipOffset(skip));
  }

  int match(int skip) {
    return pool.getInt(Words.skipOffset(skip) + Words.SKIP_MATCH);
  }

  int mismatch(int skip) {
    return Words.skipMismatch(pool.getInt(Words.skipOffset(skip) + Words.SKIP_MISMATCH));
  }

  /**
   * The word that leads to {@code match} where the key's bits from {@code pos} on are the first
   * {@code bits} of the pattern, and gives the result {@code mismatch} elsewhere. It is a new skip
   * only if it must be, and it absorbs a skip beneath it where one can do for both.
   */
  int make(int pos, long pattern, int bits, int match, int mismatch) {
    if (bits == 0 || match == mismatch) {
      return match;
    }
    long kept = pattern & Keys.highMask(bits);
    if (Words.isSkip(match) && mismatch(match) == mismatch && (pos + bits) % Long.SIZE != 0) {
      retire(match);
      return make(pos, kept | pattern(match) >>> bits, bits + bits(match), match(match), mismatch);
    }
    int offset = pool.allocate(Words.SKIP_BYTES);
    pool.bytes()
        .putLong(offset, kept)
        .putInt(offset + Words.SKIP_MATCH, match)
        .putInt(offset + Words.SKIP_MISMATCH, Words.skipTail(bits, mismatch));
    return Words.skip(offset);
  }

  /** Retires a skip at {@code pos}, and returns what remains of it past its first bits. */
  int behead(int skip, int pos, int dropped) {
    retire(skip);
    return make(
        pos + dropped, pattern(skip) << dropped, bits(skip) - dropped, match(skip), mismatch(skip));
  }

  void retire(int skip) {
    pool.retire(Words.skipOffset(skip), Words.SKIP_BYTES);
  }
}
