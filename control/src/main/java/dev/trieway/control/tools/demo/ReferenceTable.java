package dev.trieway.control.tools.demo;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.Arrays;
import java.util.BitSet;

/**
 * What the router should do with one family. It is a hash table of prefixes, asked once for each
 * length, longest first, and shares no logic with the trie. Routes are numbered from 0.
 */
final class ReferenceTable {
  private static final int EMPTY = -1;

  private final Family family;
  private final BitSet lengthsInUse = new BitSet();
  private long[] highs = new long[16];
  private long[] lows = new long[16];
  private short[] lengths = new short[16];
  private byte[] outcomes = new byte[16];
  private int[] slots = emptySlots(32);
  private int size;

  ReferenceTable(Family family) {
    this.family = family;
  }

  /** {@return a 64-bit mask with this many leading ones} The length may lie outside 0 to 64. */
  static long mask(int length) {
    return length <= 0 ? 0 : -1L << Math.max(0, 64 - length);
  }

  Family family() {
    return family;
  }

  int size() {
    return size;
  }

  /** {@return the number of the prefix's route} A new one starts out withdrawn. */
  int intern(Prefix prefix) {
    if (size == highs.length) {
      grow();
    }
    int slot = slotOf(prefix.address().high(), prefix.address().low(), prefix.length());
    if (slots[slot] == EMPTY) {
      highs[size] = prefix.address().high();
      lows[size] = prefix.address().low();
      lengths[size] = (short) prefix.length();
      outcomes[size] = (byte) Outcomes.NO_ROUTE;
      lengthsInUse.set(prefix.length());
      slots[slot] = size++;
    }
    return slots[slot];
  }

  Prefix prefix(int route) {
    return new Prefix(new Address(family, highs[route], lows[route]), lengths[route]);
  }

  int outcomes(int route) {
    return outcomes[route];
  }

  void set(int route, int newOutcomes) {
    outcomes[route] = (byte) newOutcomes;
  }

  boolean covers(int route, Address address) {
    return address.family() == family
        && (address.high() & mask(lengths[route])) == highs[route]
        && (address.low() & mask(lengths[route] - 64)) == lows[route];
  }

  /** {@return the outcomes of the longest route to the address} */
  int lookup(Address address) {
    for (int n = lengthsInUse.length() - 1; n >= 0; n = lengthsInUse.previousSetBit(n - 1)) {
      int route = slots[slotOf(address.high() & mask(n), address.low() & mask(n - 64), n)];
      if (route != EMPTY && outcomes[route] != Outcomes.NO_ROUTE) {
        return outcomes[route];
      }
    }
    return Outcomes.NO_ROUTE;
  }

  /** {@return the slot that has the prefix, or the empty one where it belongs} */
  private int slotOf(long high, long low, int length) {
    long key = high + 31 * low + length;
    long hash = (key ^ (key >>> 32)) * 0x9e37_79b9_7f4a_7c15L;
    for (int slot = (int) (hash >>> 33); ; slot++) {
      slot &= slots.length - 1;
      int route = slots[slot];
      if (route == EMPTY
          || (highs[route] == high && lengths[route] == length && lows[route] == low)) {
        return slot;
      }
    }
  }

  private void grow() {
    highs = Arrays.copyOf(highs, 2 * size);
    lows = Arrays.copyOf(lows, 2 * size);
    lengths = Arrays.copyOf(lengths, 2 * size);
    outcomes = Arrays.copyOf(outcomes, 2 * size);
    slots = emptySlots(4 * size);
    for (int route = 0; route < size; route++) {
      slots[slotOf(highs[route], lows[route], lengths[route])] = route;
    }
  }

  private static int[] emptySlots(int count) {
    int[] slots = new int[count];
    Arrays.fill(slots, EMPTY);
    return slots;
  }
}
