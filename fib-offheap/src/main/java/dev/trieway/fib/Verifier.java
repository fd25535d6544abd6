package dev.trieway.fib;

import static dev.trieway.fib.RibNodes.NONE;

import java.util.ArrayList;
import java.util.List;

/**
 * Checks a table. The RIB's answer is constant between the ends of its prefixes, and the trie's
 * between the starts of its runs, so if the two agree at all those points they agree everywhere.
 */
final class Verifier {
  private static final int MAX_FAULTS = 20;

  private final PrefixTree tree;
  private final RibNodes nodes;
  private final NodePool pool;
  private final Widths widths;
  private final Branch.Cursors cursors;
  private final Skips skips;
  private final Readers.Pin pin;
  private final List<String> faults = new ArrayList<>();
  private int ribNodes;
  private int routes;
  private long trieBytes = Words.FIRST_NODE;

  Verifier(Table table) {
    tree = table.tree;
    nodes = tree.nodes;
    pool = table.pool;
    widths = table.widths;
    cursors = new Branch.Cursors(pool);
    skips = new Skips(pool);
    pin = pool.readers.register();
  }

  List<String> faults() {
    try {
      // First, and with checked loads, so that a damaged trie is never handed to a lookup.
      checkTrie(pool.getInt(Words.ROOT), Prefix.all(tree.family));
      if (faults.isEmpty()) {
        checkRib(tree.root(), NONE);
        expect(ribNodes == nodes.count() && routes == tree.routes(), "the RIB miscounts", "itself");
        expect(trieBytes == pool.bytesInUse(), "bytes have leaked from", "the trie");
      }
    } catch (IndexOutOfBoundsException e) {
      faults.add("a node lies outside the table's memory");
    } finally {
      pin.close();
    }
    return faults;
  }

  private void checkRib(int node, int parent) {
    if (node == NONE) {
      return;
    }
    Prefix prefix = tree.prefix(node);
    int left = nodes.child(node, 0);
    int right = nodes.child(node, 1);
    ribNodes++;
    routes += tree.isRoute(node) ? 1 : 0;
    boolean placed =
        parent == NONE
            || (nodes.length(parent) < prefix.length()
                && tree.prefix(parent).contains(prefix)
                && nodes.child(parent, tree.sideOf(parent, node)) == node);
    expect(placed && nodes.parent(node) == parent, "the RIB has misplaced", prefix);
    expect(tree.isRoute(node) || (left != NONE && right != NONE), "the RIB has no use for", prefix);
    expect((nodes.flags(node) & ~PrefixTree.ROUTE) == 0, "a change was not applied at", prefix);
    if (tree.isRoute(node)) {
      compareLookup(prefix.address());
      compareLookup(after(prefix));
    }
    if (placed) {
      checkRib(left, node);
      checkRib(right, node);
    }
  }

  private void checkTrie(int word, Prefix range) {
    if (Words.isResult(word)) {
      compare(range.address(), word - 1);
      return;
    }
    int bits = Words.isSkip(word) ? skips.bits(word) : Words.bits(word);
    if (bits > widths.reach(range.length())) {
      expect(false, "a node takes too many bits at", range);
    } else if (Words.isSkip(word)) {
      trieBytes += Words.SKIP_BYTES;
      Prefix inner = range.extendedBy(skips.pattern(word), bits);
      expect(skips.match(word) != skips.mismatch(word), "a skip decides nothing at", range);
      checkTrie(skips.match(word), inner);
      for (Address start : List.of(range.address(), after(inner))) {
        if (range.contains(start) && !inner.contains(start)) {
          compare(start, skips.mismatch(word) - 1);
        }
      }
    } else {
      checkBranch(word, range);
    }
  }

  private void checkBranch(int word, Prefix range) {
    int full = 0;
    int pairs = 0;
    boolean varies = false;
    try (Branch branch = cursors.open(word)) {
      int first = branch.get(0);
      trieBytes += NodePool.footprint(Words.branchBytes(branch.bits()));
      for (int slot = 0; slot < branch.slots(); slot += branch.runLength(slot)) {
        int child = branch.get(slot);
        trieBytes += slot % Words.LINE_SLOTS == 0 ? NodePool.footprint(branch.lineBytes(slot)) : 0;
        full += Words.isResult(child) ? 0 : branch.runLength(slot);
        pairs += (slot + branch.runLength(slot)) % 2;
        varies |= child != first;
        checkTrie(child, range.extendedBy((long) slot << -branch.bits(), branch.bits()));
      }
    }
    int offset = Words.branchOffset(word);
    expect(varies || widths.leastBits(range.length()) > 0, "a branch decides nothing at", range);
    expect(
        full == pool.getInt(offset + Words.FULL) && pairs == pool.getInt(offset + Words.PAIRS),
        "a branch miscounts its children at",
        range);
  }

  /** The address that follows a prefix; the very last is followed by the first. */
  private Address after(Prefix prefix) {
    Address last = prefix.last();
    if (tree.family == Family.IPV4) {
      return Address.ipv4(last.toInt() + 1);
    }
    return Address.ipv6(last.high() + (last.low() == -1 ? 1 : 0), last.low() + 1);
  }

  private void compareLookup(Address address) {
    compare(address, SingleLookup.find(pin, address.high(), address.low()));
  }

  private void compare(Address address, int answer) {
    int node = tree.deepest(address.high(), address.low(), tree.family.bits());
    while (node != NONE && nodes.nextHop(node) == Fib.NO_ROUTE) {
      node = nodes.parent(node);
    }
    long expected = node == NONE ? Fib.NO_ROUTE : nodes.nextHop(node);
    if (answer != expected) {
      expect(
          false, "the trie has %d where the RIB has %d, at".formatted(answer, expected), address);
    }
  }

  private void expect(boolean holds, String fault, Object place) {
    if (!holds && faults.size() < MAX_FAULTS) {
      faults.add(fault + " " + place);
    }
  }
}
