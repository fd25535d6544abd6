package dev.trieway.fib;

import java.util.function.IntSupplier;

/** One reader's batch lookups: which passes its {@link Lanes} take, and in what order. */
final class BatchLookup {
  /** How many batches skip the pass for bytes after one that met many wider lines. */
  private static final int WIDE_BATCHES = 256;

  private final Lanes lanes = new Lanes();

  // A longer batch goes through these in parts. An offset in every pass would cost two registers.
  // Loops fill them: with AVX-512, System.arraycopy of uncached keys can halve the lookup rate.
  private final int[] someAddresses = new int[Lanes.MAX];
  private final long[] someHighs = new long[Lanes.MAX];
  private final long[] someLows = new long[Lanes.MAX];
  private final int[] someValues = new int[Lanes.MAX];

  private final IntSupplier gatherIpv4Lines = lanes::gatherIpv4Lines;
  private final IntSupplier readIpv4Bytes = lanes::readIpv4Bytes;
  private final IntSupplier finishWideLanes = lanes::finishWideLanes;
  private final IntSupplier readIpv4Words = lanes::readIpv4Words;
  private final IntSupplier passRoot = lanes::passRoot;
  private final IntSupplier gatherSecondLines = lanes::gatherSecondLines;
  private final IntSupplier readSeconds = lanes::readSeconds;
  private final IntSupplier gatherThirdLines = lanes::gatherThirdLines;
  private final IntSupplier readThirds = lanes::readThirds;
  private final IntSupplier answer = lanes::answer;
  private final IntSupplier listStragglers = lanes::listStragglers;
  private final IntSupplier placeStragglers = lanes::placeStragglers;
  private final IntSupplier touchStragglers = lanes::touchStragglers;
  private final IntSupplier stepStragglers = lanes::stepStragglers;

  private int wideBatchesLeft;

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
      for (int i = 0; i < some; i++) {
        someAddresses[i] = addresses[from + i];
      }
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
      for (int i = 0; i < some; i++) {
        someHighs[i] = highs[from + i];
        someLows[i] = lows[from + i];
      }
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
    run(passRoot);
    descend();
  }

  /** With an Internet table, nearly every IPv4 lookup ends in the root. */
  private void ipv4Lanes(Block array, int[] values, int count) {
    begin(array, values, count);
    if (!Words.isBranch(lanes.root) || Words.bits(lanes.root) <= Words.LINE_BITS) {
      lanes.widenAddresses();
      run(passRoot);
      descend();
      return;
    }
    run(gatherIpv4Lines);
    if (wideBatchesLeft > 0) {
      wideBatchesLeft--;
      if (!Words.isResult(run(readIpv4Words))) {
        lanes.widenAddresses();
        descend();
      }
      return;
    }
    int wide = run(readIpv4Bytes);
    if (wide > 0) {
      run(finishWideLanes);
      wideBatchesLeft = wide > Lanes.MAX / 8 ? WIDE_BATCHES : 0;
    }
  }

  /** Steps all lanes together while many are at a branch, and then the others by name. */
  private void descend() {
    if (!lanes.stopsAtFirsts()) {
      run(gatherSecondLines);
      run(readSeconds);
      if (!lanes.stopsAtSeconds()) {
        run(gatherThirdLines);
        run(readThirds);
      }
    }
    run(answer);
    if (run(listStragglers) > 0) {
      run(placeStragglers);
      while (run(stepStragglers) > 0) {
        run(touchStragglers);
      }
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
