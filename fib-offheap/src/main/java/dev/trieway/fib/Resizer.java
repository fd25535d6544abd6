package dev.trieway.fib;

/**
 * Level compression: inflates and halves branches as {@link Widths} says. Nothing here changes an
 * answer or reads the RIB. Each method takes over the word that it is given, retires what it
 * replaces, and returns a word that the caller publishes.
 */
final class Resizer {
  /**
   * A path of up to this many bits stays a branch. Its directory is no longer than a cache line,
   * and a batch takes a branch in all lanes together, but a skip lane by lane.
   */
  static final int SHORT_PATH_BITS = 10;

  private final NodePool pool;
  private final Branch.Cursors cursors;
  private final Skips skips;
  private final Widths widths;
  private long inflates;
  private long halves;

  Resizer(NodePool pool, Widths widths) {
    this.pool = pool;
    this.widths = widths;
    cursors = new Branch.Cursors(pool);
    skips = new Skips(pool);
  }

  /** Brings a branch whose slots have changed to its right width, or replaces it by less. */
  int resize(int word, int pos) {
    while (true) {
      int bits = Words.bits(word);
      int full = pool.getInt(Words.branchOffset(word) + Words.FULL);
      int pairs = pool.getInt(Words.branchOffset(word) + Words.PAIRS);
      boolean mayCollapse =
          widths.leastBits(pos) == 0 && (pairs == 0 || (pairs == 1 && bits >= Words.LINE_BITS));
      int collapsed = mayCollapse ? collapse(word, pos) : word;
      if (collapsed != word) {
        return collapsed;
      } else if (widths.shouldHalve(pos, bits, pairs)) {
        word = halve(word, pos);
      } else if (widths.shouldInflate(pos, bits, full)) {
        inflates++;
        word = widen(word, pos, bits + 1);
      } else {
        return word;
      }
    }
  }

  /** A branch of this many bits, with the answers of a result, a skip or a narrower branch. */
  int widen(int word, int pos, int bits) {
    try (Branch wide = cursors.create(bits)) {
      spread(word, pos, bits, wide, 0);
      return wide.word();
    }
  }

  /** Lays out a subtree's first {@code bits} levels over empty slots of another branch. */
  private void spread(int word, int pos, int bits, Branch target, int first) {
    if (Words.isResult(word) || bits == 0) {
      target.fillEmpty(first, 1 << bits, word);
    } else if (Words.isSkip(word)) {
      int taken = Math.min(bits, skips.bits(word));
      int span = 1 << (bits - taken);
      int before = (int) (skips.pattern(word) >>> -taken) * span;
      target.fillEmpty(first, before, skips.mismatch(word));
      spread(skips.behead(word, pos, taken), pos + taken, bits - taken, target, first + before);
      target.fillEmpty(first + before + span, (1 << bits) - before - span, skips.mismatch(word));
    } else {
      try (Branch source = cursors.open(word)) {
        if (source.bits() <= bits) {
          dissolve(source, pos, bits, target, first);
        } else {
          split(source, pos, bits, target, first);
        }
        source.retireDirectory();
      }
    }
  }

  private void dissolve(Branch source, int pos, int bits, Branch target, int first) {
    int extra = bits - source.bits();
    int slot = 0;
    while (slot < source.slots()) {
      int child = source.get(slot);
      int run = source.span(slot);
      if (Words.isResult(child)) {
        target.fillEmpty(first + (slot << extra), run << extra, child);
      } else {
        spread(child, pos + source.bits(), extra, target, first + (slot << extra));
      }
      slot += run;
    }
    source.retireLines();
  }

  /** Cuts a branch into one piece for each target slot. Whole lines move without being copied. */
  private void split(Branch source, int pos, int bits, Branch target, int first) {
    int pieceBits = source.bits() - bits;
    boolean wholeLines = pieceBits >= Words.LINE_BITS;
    for (int index = 0; index < 1 << bits; index++) {
      int word;
      try (Branch piece = cursors.create(pieceBits)) {
        word = piece.word();
        if (wholeLines) {
          piece.adoptLines(source, index << pieceBits);
        } else {
          copySlots(source, index << pieceBits, piece);
        }
      }
      target.fillEmpty(first + index, 1, resize(word, pos + bits));
    }
    if (!wholeLines) {
      source.retireLines();
    }
  }

  private static void copySlots(Branch source, int from, Branch piece) {
    int slot = 0;
    while (slot < piece.slots()) {
      int run = Math.min(source.runLength(from + slot), piece.slots() - slot);
      piece.fill(slot, run, source.get(from + slot));
      slot += run;
    }
  }

  private int halve(int word, int pos) {
    halves++;
    try (Branch source = cursors.open(word);
        Branch narrow = cursors.create(source.bits() - 1)) {
      int slot = 0;
      while (slot < source.slots()) {
        int equalPairs = source.span(slot) / 2;
        int left = source.get(slot);
        if (equalPairs > 0) {
          narrow.fillEmpty(slot / 2, equalPairs, left);
        } else {
          narrow.fillEmpty(slot / 2, 1, join(left, source.get(slot + 1), pos + narrow.bits()));
        }
        slot += 2 * Math.max(equalPairs, 1);
      }
      source.retireLines();
      source.retireDirectory();
      return narrow.word();
    }
  }

  private int join(int left, int right, int pos) {
    int word;
    try (Branch pair = cursors.create(1)) {
      pair.fill(0, 1, left);
      pair.fill(1, 1, right);
      word = pair.word();
    }
    return resize(word, pos);
  }

  /** Replaces a branch whose slots, one at most apart, hold the same result. */
  private int collapse(int word, int pos) {
    try (Branch branch = cursors.open(word)) {
      int first = branch.get(0);
      boolean firstIsOdd =
          !Words.isResult(first) || (branch.slots() > 2 && branch.get(1) == branch.get(2));
      int background = firstIsOdd ? branch.get(1) : first;
      int odd = -1;
      for (int slot = 0; slot < branch.slots(); slot += branch.span(slot)) {
        if (branch.get(slot) != background) {
          if (odd >= 0 || branch.runLength(slot) > 1 || !Words.isResult(background)) {
            return word;
          }
          odd = slot;
        }
      }
      if (odd >= 0 && branch.bits() <= SHORT_PATH_BITS && !isPath(branch.get(odd))) {
        return word;
      }
      branch.retireLines();
      branch.retireDirectory();
      return odd < 0
          ? background
          : skips.make(
              pos, (long) odd << -branch.bits(), branch.bits(), branch.get(odd), background);
    }
  }

  /** Whether a word leads on one way only, so that the path to it is longer than its parent. */
  private boolean isPath(int word) {
    return Words.isSkip(word)
        || (Words.isBranch(word) && pool.getInt(Words.branchOffset(word) + Words.PAIRS) == 1);
  }

  long inflates() {
    return inflates;
  }

  long halves() {
    return halves;
  }
}
