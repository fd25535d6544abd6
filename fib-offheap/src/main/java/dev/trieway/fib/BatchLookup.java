package dev.trieway.fib;

import java.util.function.IntSupplier;

/** One reader's batch lookups: which passes its {@link Lanes} take, and in what order. */
final class BatchLookup {
  private final Lanes lanes = new Lanes();

  // A longer batch goes through these in parts. An offset in every pass would cost two registers.
  private final int[] someAddresses = new int[Lanes.MAX];
  private final long[] someHighs = new long[Lanes.MAX];
  private final long[] someLows = new long[Lanes.MAX];
  private final int[] someValues = new int[Lanes.MAX];

  private final IntSupplier gatherIpv4Lines = lanes::gatherIpv4Lines;
  private final IntSupplier readIpv4Bytes = lanes::readIpv4Bytes;
  private final IntSupplier readIpv4Words = lanes::readIpv4Words;
  private final IntSupplier passRoot = lanes::passRoot;
  private final IntSupplier findSlots = lanes::findSlots;
  private final IntSupplier gatherLines = lanes::gatherLines;
  private final IntSupplier gatherMaps = lanes::gatherMaps;
  private final IntSupplier readSlots = lanes::readSlots;
  private final IntSupplier readNearSlots = lanes::readNearSlots;
  private final IntSupplier listStragglers = lanes::listStragglers;
  private final IntSupplier touchStragglers = lanes::touchStragglers;
  private final IntSupplier stepStragglers = lanes::stepStragglers;

  @SuppressWarnings("ReferenceEquality") // The passes cannot answer into the array of addresses.
  void ipv4(Block array, int[] addresses, int[] values, int count) {
    if (count <= Lanes.MAX && addresses != values) {
      lanes.addresses = addresses;
      ipv4Lanes(array, values, count);
      return;
    }
    lanes.addresses = someAddresses;
    for (int from = 0; from < count; from += Lanes.MAX) {
      int some = Math.min(Lanes.MAX, count - from);
      System.arraycopy(addresses, from, someAddresses, 0, some);
      ipv4Lanes(array, someValues, some);
      System.arraycopy(someValues, 0, values, from, some);
    }
  }

  void ipv6(Block array, long[] highs, long[] lows, int[] values, int count) {
    if (count <= Lanes.MAX) {
      ipv6Lanes(array, highs, lows, values, count);
      return;
    }
    for (int from = 0; from < count; from += Lanes.MAX) {
      int some = Math.min(Lanes.MAX, count - from);
      System.arraycopy(highs, from, someHighs, 0, some);
      System.arraycopy(lows, from, someLows, 0, some);
      ipv6Lanes(array, someHighs, someLows, someValues, some);
      System.arraycopy(someValues, 0, values, from, some);
    }
  }

  private void begin(Block array, int[] values, int count) {
    lanes.array = array;
    lanes.root = Lookup.root(array);
    lanes.values = values;
    lanes.count = count;
  }

  private void ipv6Lanes(Block array, long[] highs, long[] lows, int[] values, int count) {
    begin(array, values, count);
    lanes.highs = highs;
    lanes.lows = lows;
    descend(run(passRoot));
  }

  /** With an Internet table, nearly every IPv4 lookup ends in the root. */
  private void ipv4Lanes(Block array, int[] values, int count) {
    begin(array, values, count);
    if (!Words.isBranch(lanes.root) || Words.bits(lanes.root) <= Words.LINE_BITS) {
      lanes.widenAddresses();
      descend(run(passRoot));
      return;
    }
    int scales = Words.scale(run(gatherIpv4Lines));
    run(gatherMaps);
    if (scales == 0) {
      run(readIpv4Bytes);
    } else if (!Words.isResult(run(readIpv4Words))) {
      lanes.widenAddresses();
      descend(lanes.resumeIpv4());
    }
  }

  /**
   * Steps all lanes together while many are at a branch, and then the others by name. The root and
   * two more branches start before bit 64, so they need only a key's high half.
   */
  private void descend(int branches) {
    if (branches > lanes.count / 4) {
      run(findSlots);
      run(gatherLines);
      run(gatherMaps);
      if (run(readSlots) > lanes.count / 4) {
        run(findSlots);
        run(gatherLines);
        run(readNearSlots);
      }
    }
    for (int left = run(listStragglers); left > 0; left = run(stepStragglers)) {
      run(touchStragglers);
    }
  }

  /**
   * Every pass is called from this one place, which keeps the JIT from inlining any. Compiled
   * alone, a pass has the registers to itself; inlined into one method, they spill.
   */
  private static int run(IntSupplier pass) {
    return pass.getAsInt();
  }
}
