package dev.trieway.fib.trie;

import static dev.trieway.fib.rib.RibNodes.NONE;
import static dev.trieway.fib.trie.TrieWords.MIN_BITS;

import dev.trieway.fib.memory.NodePool;
import dev.trieway.fib.rib.KeyBits;
import dev.trieway.fib.rib.PrefixTree;
import dev.trieway.fib.rib.RibNodes;
import java.nio.ByteBuffer;

/**
 * Works out the stores for one changed route, and puts them in the {@link PendingStores}.
 *
 * <p>A route <i>paints</i> the slots that it owns: its own, less those of longer routes. If it does
 * not fit the existing nodes, the smallest subtrie around it is rebuilt, which is how a branch
 * inflates. After a removal, a subtrie that has become wasteful is rebuilt too, which is how a
 * branch halves.
 */
final class Editor {
  /** A subtrie with more routes is rebuilt only if the route would not fit otherwise. */
  private static final int SMALL_SUBTRIE = 512;

  /** A wider branch is not searched for waste; only its routes are counted. */
  private static final int SEARCHED_BITS = 12;

  private final PrefixTree tree;
  private final RibNodes nodes;
  private final Builder builder;
  private final Budget budget;
  private final PendingStores stores;

  // The path from the root to the current prefix. For each level: the slot's offset, the word in
  // it, the key position at which that word starts, and the steps that are left there.
  private final int[] offsets;
  private final int[] words;
  private final int[] positions;
  private final int[] stepsLeft;
  private long high;
  private long low;

  private int changed;
  private int result;
  private long inflates;
  private long halves;

  Editor(PrefixTree tree, Builder builder, Budget budget, PendingStores stores) {
    this.tree = tree;
    this.builder = builder;
    this.budget = budget;
    this.stores = stores;
    nodes = tree.nodes;
    int levels = TrieWords.maxSteps(tree.keyBits) + 1;
    offsets = new int[levels];
    words = new int[levels];
    positions = new int[levels];
    stepsLeft = new int[levels];
  }

  /** Stages the change to a node of the RIB, against the RIB as it now is. */
  void apply(int node) {
    int length = nodes.length(node);
    int level = descend(nodes.high(node), nodes.low(node), length);
    int word = words[level];
    int pos = positions[level];
    changed = node;
    result = TrieWords.result((int) nodes.inheritedNextHop(node));
    if (word == result) {
      return;
    }
    if (TrieWords.isBranch(word)) {
      int slot = slotAt(level);
      int end = slot + slotsCovered(level, length);
      int inner = nodes.children(node) == RibNodes.NO_CHILDREN ? NONE : node;
      if (paint(word, pos, slot, end, inner, stepsLeft[level] - 1)) {
        return;
      }
    } else if (pos == length) {
      paintSlot(offsets[level], word, pos, node, stepsLeft[level]);
      return;
    } else if (level > 0 && !TrieWords.leadsToWords(words[level - 1])) {
      level--;
    }
    rebuild(nodes.value(node) < 0 ? level : levelThatAvoidsLate(level, length));
  }

  /**
   * Gives a route a new value at once, if it covers no other and ends in a leaf. Most changes on
   * the Internet are of this kind, and they allocate nothing, so they cannot fail and need not be
   * staged.
   *
   * @return whether it did
   */
  boolean repaintLeaf(int node, int value) {
    if (nodes.children(node) != RibNodes.NO_CHILDREN) {
      return false;
    }
    int length = nodes.length(node);
    int level = descend(nodes.high(node), nodes.low(node), length);
    int word = words[level];
    if (!TrieWords.isBranch(word) || TrieWords.leadsToWords(word)) {
      return false;
    }
    stores.fillNow(
        slotOffset(word, slotAt(level)),
        slotsCovered(level, length),
        scale(),
        TrieWords.result(value));
    return true;
  }

  /** The first slot of the current prefix in the branch at this level. */
  private int slotAt(int level) {
    return (int) (KeyBits.window(high, low, positions[level]) >>> -TrieWords.bits(words[level]));
  }

  /** How many slots a prefix of this length covers in the branch at this level. */
  private int slotsCovered(int level, int length) {
    return 1 << (positions[level] + TrieWords.bits(words[level]) - length);
  }

  private int slotOffset(int branch, int slot) {
    return TrieWords.slotOffset(branch, scale(), slot);
  }

  private int scale() {
    return builder.pool().scale;
  }

  /**
   * Follows a prefix to the branch in which it ends, or as far as the trie matches it. Records the
   * path, and returns its last level.
   */
  private int descend(long prefixHigh, long prefixLow, int length) {

    high = prefixHigh;
    low = prefixLow;
    ByteBuffer array = builder.pool().bytes();
    int offset = NodePool.ROOT;
    int word = array.getInt(offset);
    int pos = 0;
    int steps = builder.shape().steps();
    for (int level = 0; ; level++) {
      offsets[level] = offset;
      words[level] = word;
      positions[level] = pos;
      stepsLeft[level] = steps;
      if (TrieWords.isResult(word)) {
        return level;
      }
      long window = KeyBits.window(high, low, pos);
      int bits = TrieWords.width(array, word);
      pos += bits;
      if (TrieWords.isBranch(word) && pos < length) {
        int slot = (int) (window >>> -bits);
        offset = slotOffset(word, slot);
        word = TrieWords.slot(array, scale(), word, slot);
        steps--;
      } else if (!TrieWords.isBranch(word)
          && pos <= length
          && (window ^ TrieWords.skipPattern(array, word)) >>> -bits == 0) {
        offset = TrieWords.offset(word) + TrieWords.SKIP_MATCH;
        word = TrieWords.skipMatch(array, word);
        steps = 0;
      } else {
        return level;
      }
    }
  }

  /**
   * Paints the slots from {@code first} to {@code end}. The node lies within them.
   *
   * @return false if the branch must be rebuilt
   */
  private boolean paint(int branch, int pos, int first, int end, int node, int steps) {
    int scale = TrieWords.slotScale(branch, scale());
    if (node != NONE) {
      int bits = TrieWords.bits(branch);
      int uncoveredBits = pos + bits - nodes.length(node);
      int slot = (int) (nodes.window(node, pos) >>> -bits);
      int after = slot + (1 << Math.max(0, uncoveredBits));
      stores.fill(slotOffset(branch, first), slot - first, scale, result);
      first = after;
      long children = nodes.children(node);
      if (uncoveredBits >= 0 && isAnotherRoute(node)) {
        // A longer route owns these slots, so they stay as they are.
      } else if (uncoveredBits >= 0 && children == RibNodes.NO_CHILDREN) {
        first = slot;
      } else if (uncoveredBits > 0) {
        int middle = (slot + after) / 2;
        if (!paint(branch, pos, slot, middle, RibNodes.left(children), steps)
            || !paint(branch, pos, middle, after, RibNodes.right(children), steps)) {
          return false;
        }
      } else if (scale == TrieWords.WHOLE) {
        int word = TrieWords.slot(builder.pool().bytes(), scale(), branch, slot);
        paintSlot(slotOffset(branch, slot), word, pos + bits, node, steps);
      } else {
        return false;
      }
    }
    stores.fill(slotOffset(branch, first), end - first, scale, result);
    return true;
  }

  /** Paints all that lies beneath a slot of four bytes, whose topmost RIB node is given. */
  private void paintSlot(int offset, int word, int pos, int node, int steps) {
    ByteBuffer array = builder.pool().bytes();
    if (TrieWords.isBranch(word)) {
      if (paint(word, pos, 0, 1 << TrieWords.bits(word), node, steps - 1)) {
        return;
      }
    } else if (!TrieWords.isResult(word)) {
      int bits = TrieWords.width(array, word);
      int inner = node;
      if (nodes.length(node) == pos) {
        inner = nodes.onlyChild(node);
      }
      if (inner != NONE
          && nodes.length(inner) >= pos + bits
          && (nodes.window(inner, pos) ^ TrieWords.skipPattern(array, word)) >>> -bits == 0) {
        stores.setSkipTail(word, TrieWords.tail(bits, result));
        if (nodes.length(inner) > pos + bits || !isAnotherRoute(inner)) {
          int match = TrieWords.skipMatch(array, word);
          paintSlot(TrieWords.offset(word) + TrieWords.SKIP_MATCH, match, pos + bits, inner, 0);
        }
        return;
      }
    }
    stores.fill(offset, 1, TrieWords.WHOLE, builder.build(node, pos, steps, result));
  }

  private boolean isAnotherRoute(int node) {
    return node != changed && nodes.value(node) >= 0;
  }

  /** The lowest level from which a new plan can reach the route in the fixed steps, if any. */
  private int levelThatAvoidsLate(int lowest, int length) {
    for (int level = lowest; level >= 0 && length <= Long.SIZE; level--) {
      if (budget.canAfford(length - positions[level], stepsLeft[level], scale())) {
        return level == lowest || hasFewerRoutes(level, SMALL_SUBTRIE) ? level : lowest;
      }
    }
    return lowest;
  }

  private boolean hasFewerRoutes(int level, int than) {
    return tree.countValues(topmost(level), than) < than;
  }

  private int topmost(int level) {
    int pos = positions[level];
    return tree.topmost(high & KeyBits.highMask(pos), low & KeyBits.lowMask(pos), pos);
  }

  /** Stages a fresh subtrie for a level of the recorded path. */
  void rebuild(int level) {
    int pos = positions[level];
    int top = topmost(level);
    int above =
        top != NONE
            ? nodes.parent(top)
            : tree.deepest(high & KeyBits.highMask(pos), low & KeyBits.lowMask(pos), pos);
    int inherited = TrieWords.result((int) nodes.inheritedNextHop(above));
    int word = builder.build(top, pos, stepsLeft[level], inherited);
    stores.fill(offsets[level], 1, TrieWords.WHOLE, word);
    countResize(words[level], word);
  }

  void countResize(int old, int word) {
    if (TrieWords.isBranch(old)) {
      int gained = (TrieWords.isBranch(word) ? TrieWords.bits(word) : 0) - TrieWords.bits(old);
      inflates += gained > 0 ? 1 : 0;
      halves += gained < 0 ? 1 : 0;
    }
  }

  /** The level of the last node on a prefix's path, if that node is wasteful; else 0 or less. */
  int wastefulLevel(long prefixHigh, long prefixLow, int length) {
    int level = descend(prefixHigh, prefixLow, length);
    level -= TrieWords.isResult(words[level]) ? 1 : 0;
    if (level <= 0) {
      return level;
    }
    ByteBuffer array = builder.pool().bytes();
    int node = words[level];
    if (!TrieWords.isBranch(node)) {
      return TrieWords.skipMatch(array, node) == TrieWords.skipMismatch(array, node) ? level : 0;
    }
    int bits = TrieWords.bits(node);
    int toKeep = budget.routesToKeep(bits);
    boolean wasteful =
        (bits <= SEARCHED_BITS
                && couldBeSmaller(array, level)
                && hasFewerRoutes(level, SMALL_SUBTRIE))
            || (bits > MIN_BITS && toKeep > 1 && hasFewerRoutes(level, toKeep));
    return wasteful ? level : 0;
  }

  /** Whether a leaf, half as many slots or none would give the same answers. */
  private boolean couldBeSmaller(ByteBuffer array, int level) {
    int branch = words[level];
    int bits = TrieWords.bits(branch);
    int start = slotAt(level) & -2;
    int first = TrieWords.slot(array, scale(), branch, start);
    boolean mayHalve = bits > MIN_BITS && builder.mayEndAt(positions[level] + bits - 1);
    boolean needsSlots = false;
    boolean needsScale = TrieWords.slotScale(branch, scale()) == scale();
    for (int i = 0; i < 1 << bits && !(needsSlots && needsScale); i += 2) {
      int slot = start + i & (1 << bits) - 1;
      int even = TrieWords.slot(array, scale(), branch, slot);
      int odd = TrieWords.slot(array, scale(), branch, slot + 1);
      needsSlots |= even != odd || (!mayHalve && even != first);
      needsScale |= !TrieWords.isResult(even) || !TrieWords.isResult(odd);
    }
    return !(needsSlots && needsScale);
  }

  long inflates() {
    return inflates;
  }

  long halves() {
    return halves;
  }
}
