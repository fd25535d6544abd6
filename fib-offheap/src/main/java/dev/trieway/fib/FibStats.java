package dev.trieway.fib;

import dev.trieway.fib.lookup.DescentKind;
import dev.trieway.fib.memory.Block;
import dev.trieway.fib.trie.TrieSurvey;
import dev.trieway.fib.trie.TrieTable;
import java.util.Collections;
import java.util.SortedMap;

/** A {@link Fib}'s size and shape at one moment. */
public final class FibStats {
  private final int prefixes;
  private final long trieBytes;
  private final long ribBytes;
  private final long allocatedBytes;
  private final SortedMap<Integer, Long> nodesByWidth;
  private final long skipNodes;
  private final long lines;
  private final long emptyChildren;
  private final long fullChildren;
  private final double averageDepth;
  private final int maxDepth;
  private final long inflates;
  private final long halves;
  private final long nodeWrites;

  FibStats(TrieTable table) {
    prefixes = table.tree.routes();
    trieBytes = table.store.pool().bytesInUse();
    ribBytes = table.tree.nodes.bytesInUse();
    allocatedBytes = table.store.allocatedBytes() + table.tree.allocatedBytes();
    TrieSurvey survey = new TrieSurvey(table);
    nodesByWidth = survey.branchesByWidth;
    skipNodes = survey.skips;
    lines = (survey.narrowBytes + Block.CACHE_LINE_BYTES - 1) / Block.CACHE_LINE_BYTES;
    emptyChildren = survey.emptySlots;
    fullChildren = survey.fullSlots;
    averageDepth = survey.averageDepth();
    maxDepth = survey.maxDepth;
    inflates = survey.inflates;
    halves = survey.halves;
    nodeWrites = survey.writes;
  }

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

  /** {@return the cache lines that are packed with results of one or two bytes} */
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

  /**
   * {@return the mean number of nodes that a lookup visits to reach a route, over all stored
   * results}
   */
  public double averageDepth() {
    return averageDepth;
  }

  /** {@return the most nodes that a lookup can visit} */
  public int maxDepth() {
    return maxDepth;
  }

  /** {@return how often a node has been widened} */
  public long inflates() {
    return inflates;
  }

  /** {@return how often a node has been narrowed} */
  public long halves() {
    return halves;
  }

  /**
   * {@return how many words have been stored into the trie} It grows only when the trie changes.
   */
  public long nodeWrites() {
    return nodeWrites;
  }

  /** {@return what runs the batch lookups in this JVM} That is {@code avx2} or {@code java}. */
  public String kernel() {
    return DescentKind.chosen().toString();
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
