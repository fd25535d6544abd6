package dev.trieway.fib.rib;

import dev.trieway.fib.memory.Block;

/**
 * Remembers, for the first bits of a key, a node well down the RIB on the way to it, so that a
 * search in a large table can leave out the top of the tree. An entry is only a guess, which the
 * search checks; nothing has to correct it when the tree changes.
 */
final class Shortcuts implements AutoCloseable {
  private static final int FIRST_BITS = 6;
  private static final int MAX_BITS = 21;
  private static final int NODES_PER_ENTRY = 12;

  /**
   * IPv6 is indexed by a hash of this many bits, since its table fans out there. IPv4 is dense from
   * the top, and is indexed by its first {@code indexBits}.
   */
  private static final int IPV6_DEPTH = 32;

  private final boolean ipv4;
  private int indexBits = FIRST_BITS;
  private Block entries = Block.allocate(Integer.BYTES << FIRST_BITS);

  Shortcuts(boolean ipv4) {
    this.ipv4 = ipv4;
  }

  /** How many bits of a key choose its entry. An entry names a node no longer than this. */
  int depth() {
    return ipv4 ? indexBits : IPV6_DEPTH;
  }

  /** The remembered node, which may since have been freed, or node 0 if there is none. */
  int get(long high) {
    return entries.bytes.getInt(offset(high));
  }

  void remember(long high, int node) {
    entries.bytes.putInt(offset(high), node);
  }

  /** Starts afresh with more entries when the tree has outgrown them. */
  void fit(int nodes) {
    if (nodes > NODES_PER_ENTRY << indexBits && indexBits < MAX_BITS) {
      Block larger = Block.allocate(Integer.BYTES << (indexBits + 1));
      entries.close();
      entries = larger;
      indexBits++;
    }
  }

  private int offset(long high) {
    int bits = (int) (high >>> -depth());
    return ((bits ^ (bits >>> indexBits) * 0x9e37_79b9) & ((1 << indexBits) - 1)) * Integer.BYTES;
  }

  long allocatedBytes() {
    return entries.size();
  }

  @Override
  public void close() {
    entries.close();
  }
}
