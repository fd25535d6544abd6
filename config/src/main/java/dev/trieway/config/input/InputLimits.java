package dev.trieway.config.input;

/** How much an input may hold. docs/route-files.md states the same figures. */
public final class InputLimits {
  public static final int LINE_BYTES = 64 << 10;

  /** A line of a set file, which may hold the whole list. */
  public static final int SET_LINE_BYTES = 16 << 20;

  public static final int TITLE_LINES = 10_000;

  /** How many later lines may decide what an earlier one means. */
  public static final int LOOKAHEAD_LINES = 10_000;

  /** How much of a text's start is looked at to tell its format. */
  public static final int FORMAT_SAMPLE_CHARS = 4096;

  public static final int NESTING = 32;
  public static final int COMPRESSION_LAYERS = 2;

  /** The history that xz or zstd may keep in memory. */
  public static final int COMPRESSION_WINDOW_BYTES = 128 << 20;

  public static final long DECOMPRESSED_BYTES = 16L << 30;

  /** Past {@link #EXPANSION_GRACE_BYTES}, how many bytes one compressed byte may stand for. */
  public static final int EXPANSION = 200;

  public static final long EXPANSION_GRACE_BYTES = 64 << 20;
  public static final long ROUTES = 50_000_000;
  public static final int MRT_RECORD_BYTES = 16 << 20;
  public static final int MRT_PATHS_PER_PREFIX = 4096;
  public static final int CONFIG_BYTES = 4 << 20;

  private InputLimits() {}
}
