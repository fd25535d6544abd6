package dev.trieway.fib;

import java.util.Collections;
import java.util.SortedMap;
import java.util.TreeMap;

/** A {@link Fib}'s size and shape at one moment. */
public final class FibStats {
  // Filled in by TrieSurvey before anyone else sees it.
  int prefixes;
  long trieBytes;
  long ribBytes;
  long allocatedBytes;
  final SortedMap<Integer, Long> nodesByWidth = new TreeMap<>();
  long skipNodes;
  long lines;
  long emptyChildren;
  long fullChildren;
  double averageDepth;
  int maxDepth;
  long inflates;
  long halves;
  long nodeWrites;

  FibStats() {}

  /** {@return the number of prefixes} */
  public int prefixes() {
    return prefixes;
  }

  /** {@return the bytes that lookups can touch} */
  public long trieBytes() {
    return trieBytes;
  }

  /** {@return the bytes of the RIB's nodes} */
  public long ribBytes() {
    return ribBytes;
  }

  /** {@return all the off-heap bytes that the table holds, free space included} */
  public long allocatedBytes() {
    return allocatedBytes;
  }

  /** {@return how many branching nodes there are of each width in bits} */
  public SortedMap<Integer, Long> nodesByWidth() {
    return Collections.unmodifiableSortedMap(nodesByWidth);
  }

  /** {@return the number of nodes that skip bits} */
  public long skipNodes() {
    return skipNodes;
  }

  /** {@return the number of packed lines, each of which stands for up to 64 slots} */
  public long lines() {
    return lines;
  }

  /** {@return the number of slots with no route} */
  public long emptyChildren() {
    return emptyChildren;
  }

  /** {@return the number of slots that hold another node} */
  public long fullChildren() {
    return fullChildren;
  }

  /** {@return the mean number of nodes on the way to a stored result that is a route} */
  public double averageDepth() {
    return averageDepth;
  }

  /** {@return the most nodes that a lookup can visit} */
  public int maxDepth() {
    return maxDepth;
  }

  /** {@return how often a node has doubled} */
  public long inflates() {
    return inflates;
  }

  /** {@return how often a node has halved} */
  public long halves() {
    return halves;
  }

  /**
   * {@return how many words have been stored into the trie} It stands still while the trie does.
   */
  public long nodeWrites() {
    return nodeWrites;
  }

  @Override
  public String toString() {
    return ("%d prefixes, %d trie bytes, %d RIB bytes, %d allocated; nodes by width %s, %d skips,"
            + " %d lines; depth %.2f, at most %d; %d inflates, %d halves")
        .formatted(
            prefixes,
            trieBytes,
            ribBytes,
            allocatedBytes,
            nodesByWidth,
            skipNodes,
            lines,
            averageDepth,
            maxDepth,
            inflates,
            halves);
  }
}
