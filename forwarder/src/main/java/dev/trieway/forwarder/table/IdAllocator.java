package dev.trieway.forwarder.table;

import java.util.BitSet;

/** Hands out the smallest free number, which keeps the tries' values and the regions small. */
final class IdAllocator {
  private final BitSet taken = new BitSet();
  private int lowestFree;

  IdAllocator(int first) {
    lowestFree = first;
  }

  int next() {
    lowestFree = taken.nextClearBit(lowestFree);
    return lowestFree;
  }

  void take(int number) {
    taken.set(number);
  }

  void free(int number) {
    taken.clear(number);
    lowestFree = Math.min(lowestFree, number);
  }
}
