package dev.trieway.fib.memory;

import java.util.Arrays;

/** A growable list of ints that is reused for each change. Emptying it frees a large array. */
public final class IntList {
  private static final int FIRST = 16;
  private static final int KEPT = 2048;

  private int[] items = new int[FIRST];
  private int size;

  public void add(int item) {
    if (size == items.length) {
      items = Arrays.copyOf(items, size * 2);
    }
    items[size++] = item;
  }

  /** Adds both, or neither if the heap is full. */
  public void add(int first, int second) {
    if (size + 2 > items.length) {
      items = Arrays.copyOf(items, items.length * 2);
    }
    items[size++] = first;
    items[size++] = second;
  }

  public int get(int index) {
    return items[index];
  }

  public void set(int index, int item) {
    items[index] = item;
  }

  public int size() {
    return size;
  }

  public void truncate(int newSize) {
    size = newSize;
    if (newSize == 0 && items.length > KEPT) {
      items = new int[FIRST];
    }
  }
}
