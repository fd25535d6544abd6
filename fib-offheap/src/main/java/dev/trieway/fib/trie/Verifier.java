package dev.trieway.fib.trie;

import static dev.trieway.fib.rib.RibNodes.NONE;

import dev.trieway.fib.memory.NodePool;
import dev.trieway.fib.rib.PrefixTree;
import dev.trieway.fib.rib.RawPrefix;
import dev.trieway.fib.rib.RibNodes;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import java.util.function.ToIntFunction;

/**
 * Checks a table. The RIB's answer is constant between the ends of its prefixes, and the trie's
 * between the starts of its runs, so if the two agree at all those points they agree everywhere.
 */
public final class Verifier {
  private static final int MAX_FAULTS = 20;

  private final PrefixTree tree;
  private final RibNodes nodes;
  private final NodePool pool;
  private final ByteBuffer array;
  private final int scale;
  private final Function<RawPrefix, String> firstAddress;
  private final ToIntFunction<RawPrefix> lookup;
  private final List<String> faults = new ArrayList<>();
  private RawPrefix first = RawPrefix.ALL;
  private RawPrefix last = new RawPrefix(-1, -1, 2 * Long.SIZE);
  private int ribNodes;
  private int routes;
  private long trieBytes = NodePool.UNIT;

  /** The lookup gives a reader's answer for the first address of a span. */
  public Verifier(
      TrieTable table, Function<RawPrefix, String> firstAddress, ToIntFunction<RawPrefix> lookup) {
    this.firstAddress = firstAddress;
    this.lookup = lookup;
    tree = table.tree;
    nodes = tree.nodes;
    pool = table.store.pool();
    array = pool.bytes();
    scale = pool.scale;
  }

  public List<String> faults() {
    walk();
    if (faults.isEmpty()) {
      if (ribNodes != nodes.count() || routes != tree.routes()) {
        faults.add("the RIB miscounts itself");
      }
      if (trieBytes != pool.bytesInUse()) {
        faults.add("bytes have leaked from the trie");
      }
    }
    return faults;
  }

  /**
   * Checks only the nodes for the addresses from the start of one prefix to the start of another.
   * Totals are not checked.
   */
  public List<String> faultsBetween(RawPrefix from, RawPrefix to) {
    first = from;
    last = to;
    walk();
    return faults;
  }

  private void walk() {
    try {
      // First, so that a damaged trie is never handed to a lookup.
      checkTrie(array.getInt(NodePool.ROOT), RawPrefix.ALL);
      if (faults.isEmpty()) {
        checkRib(tree.root(), NONE);
      }
    } catch (IndexOutOfBoundsException e) {
      faults.add("a node lies outside the table's memory");
    }
  }

  private static boolean startsAfter(RawPrefix one, RawPrefix other) {
    int order = Long.compareUnsigned(one.high(), other.high());
    return order > 0 || (order == 0 && Long.compareUnsigned(one.low(), other.low()) > 0);
  }

  private void checkRib(int node, int parent) {
    if (node == NONE) {
      return;
    }
    RawPrefix span = tree.span(node);
    if (startsAfter(span, last) || (startsAfter(first, span) && !span.holdsStartOf(first))) {
      return;
    }
    int left = nodes.child(node, 0);
    int right = nodes.child(node, 1);
    ribNodes++;
    routes += tree.isRoute(node) ? 1 : 0;
    boolean placed =
        parent == NONE
            || (nodes.length(parent) < span.length()
                && tree.span(parent).holdsStartOf(span)
                && nodes.child(parent, tree.sideOf(parent, node)) == node);
    expect(placed && nodes.parent(node) == parent, "the RIB has misplaced", span);
    expect(tree.isRoute(node) || (left != NONE && right != NONE), "the RIB has no use for", span);
    expect((nodes.flags(node) & ~PrefixTree.ROUTE) == 0, "a change was not applied at", span);
    if (tree.isRoute(node)) {
      compare(span, lookup.applyAsInt(span));
      compare(span.following(), lookup.applyAsInt(span.following()));
    }
    if (placed) {
      checkRib(left, node);
      checkRib(right, node);
    }
  }

  private void checkTrie(int word, RawPrefix span) {
    if (TrieWords.isResult(word)) {
      compare(span, TrieWords.value(word));
      return;
    }
    int bits = TrieWords.width(array, word);
    int reach = Math.min(tree.keyBits - span.length(), Long.SIZE - span.length() % Long.SIZE);
    trieBytes += TrieWords.size(word, scale);
    if (bits < TrieWords.MIN_BITS || bits > reach) {
      expect(false, "a node takes " + bits + " bits at", span);
    } else if (TrieWords.isBranch(word)) {
      long key = span.length() < Long.SIZE ? first.high() : first.low();
      int start = span.holdsStartOf(first) ? (int) (key << span.length() >>> -bits) : 0;
      for (int slot = start; slot < 1 << bits; slot = TrieWords.runEnd(array, scale, word, slot)) {
        RawPrefix inner = span.extendedBy((long) slot << -bits, bits);
        if (startsAfter(inner, last)) {
          break;
        }
        int child = TrieWords.slot(array, scale, word, slot);
        boolean alone =
            TrieWords.isResult(child) || TrieWords.runEnd(array, scale, word, slot) == slot + 1;
        expect(alone, "two slots share a node in", span);
        checkTrie(child, inner);
      }
    } else {
      RawPrefix inner = span.extendedBy(TrieWords.skipPattern(array, word), bits);
      checkTrie(TrieWords.skipMatch(array, word), inner);
      for (RawPrefix start : List.of(span, inner.following())) {
        if (span.holdsStartOf(start) && !inner.holdsStartOf(start)) {
          compare(start, TrieWords.value(TrieWords.skipMismatch(array, word)));
        }
      }
    }
  }

  private void compare(RawPrefix start, int answer) {
    long expected = nodes.inheritedNextHop(tree.deepest(start.high(), start.low(), tree.keyBits));
    if (answer != expected && faults.size() < MAX_FAULTS) {
      faults.add(
          "the trie has %d where the RIB has %d, at %s"
              .formatted(answer, expected, firstAddress.apply(start)));
    }
  }

  private void expect(boolean holds, String fault, RawPrefix place) {
    if (!holds && faults.size() < MAX_FAULTS) {
      faults.add(fault + " " + firstAddress.apply(place) + "/" + place.length());
    }
  }
}
