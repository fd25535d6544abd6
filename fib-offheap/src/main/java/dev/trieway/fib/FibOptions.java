package dev.trieway.fib;

import dev.trieway.fib.rib.PrefixTree;

/** The limits and tuning of a {@link Fib}. Immutable: each {@code with} returns a changed copy. */
public final class FibOptions {
  private static final FibOptions DEFAULTS =
      new FibOptions(Long.MAX_VALUE, Integer.MAX_VALUE, 0, 4, 2);

  private static final int MAX_THRESHOLD = 3200;

  private final long memoryCap;
  private final int maxRibNodes;
  private final int extensionBytes;
  private final int inflateThreshold;
  private final int halveThreshold;

  private FibOptions(long memoryCap, int maxRibNodes, int extensionBytes, int inflate, int halve) {
    PrefixTree.checkLimits(maxRibNodes, extensionBytes);
    if (memoryCap < 1) {
      throw new IllegalArgumentException("a memory cap must be positive, not " + memoryCap);
    }
    if (halve < 1 || halve >= inflate || inflate > MAX_THRESHOLD) {
      throw new IllegalArgumentException(
          "thresholds must keep 1 <= halve < inflate <= %d, but halve is %d and inflate is %d"
              .formatted(MAX_THRESHOLD, halve, inflate));
    }
    this.memoryCap = memoryCap;
    this.maxRibNodes = maxRibNodes;
    this.extensionBytes = extensionBytes;
    inflateThreshold = inflate;
    halveThreshold = halve;
  }

  /** {@return no limits, no extension blocks, and the thresholds that suit Internet tables} */
  public static FibOptions defaults() {
    return DEFAULTS;
  }

  /**
   * {@return options that refuse new prefixes once the trie and the RIB use this many bytes}
   * Prefixes that are present can always be changed and removed.
   */
  public FibOptions withMemoryCap(long bytes) {
    return new FibOptions(bytes, maxRibNodes, extensionBytes, inflateThreshold, halveThreshold);
  }

  /** {@return options that limit the RIB's routes and intermediate nodes} */
  public FibOptions withMaxRibNodes(int nodes) {
    return new FibOptions(memoryCap, nodes, extensionBytes, inflateThreshold, halveThreshold);
  }

  /** {@return options that give each route of the RIB an extension block of 0 to 1024 bytes} */
  public FibOptions withExtensionBytes(int bytes) {
    return new FibOptions(memoryCap, maxRibNodes, bytes, inflateThreshold, halveThreshold);
  }

  /**
   * {@return options with other thresholds for level compression} Both count routes as a percentage
   * of a node's cache lines. Lower ones make a larger trie, in which fewer routes need more than
   * the usual steps. Keep {@code halve} near half of {@code inflate}.
   *
   * @param inflate a node widens when the routes that this keeps within those steps reach this
   *     share
   * @param halve a node narrows when its routes fall below this share
   */
  public FibOptions withThresholds(int inflate, int halve) {
    return new FibOptions(memoryCap, maxRibNodes, extensionBytes, inflate, halve);
  }

  /** {@return the memory cap in bytes, or {@link Long#MAX_VALUE}} */
  public long memoryCap() {
    return memoryCap;
  }

  /** {@return the limit on the RIB's nodes, or {@link Integer#MAX_VALUE}} */
  public int maxRibNodes() {
    return maxRibNodes;
  }

  /** {@return the size of each route's extension block} */
  public int extensionBytes() {
    return extensionBytes;
  }

  /** {@return the threshold at which a node widens} */
  public int inflateThreshold() {
    return inflateThreshold;
  }

  /** {@return the threshold below which a node narrows} */
  public int halveThreshold() {
    return halveThreshold;
  }
}
