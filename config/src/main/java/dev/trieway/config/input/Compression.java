package dev.trieway.config.input;

import java.io.IOException;
import java.io.InputStream;
import java.util.Locale;
import org.apache.commons.compress.compressors.bzip2.BZip2CompressorInputStream;
import org.apache.commons.compress.compressors.gzip.GzipCompressorInputStream;
import org.apache.commons.compress.compressors.xz.XZCompressorInputStream;
import org.apache.commons.compress.compressors.zstandard.ZstdCompressorInputStream;
import org.jspecify.annotations.Nullable;

/** The compressed formats that are read. Each may be several streams, one after another. */
enum Compression {
  GZIP,
  BZIP2,
  XZ,
  ZSTD;

  /** The memory that xz needs besides its window. */
  private static final int XZ_STATE_KIB = 1024;

  /**
   * {@return the format that starts with these bytes, or null}
   *
   * @param maybeMrt whether they may be an MRT header, whose time stamp can spell a magic number
   */
  static @Nullable Compression of(String magic, boolean maybeMrt) {
    if (magic.startsWith("\u001f\u008b")) {
      return GZIP;
    }
    if (magic.startsWith("BZh") && !maybeMrt) {
      return BZIP2;
    }
    if (magic.startsWith("\u00fd7zXZ\0")) {
      return XZ;
    }
    // pzstd starts with a skippable frame.
    boolean zstd = magic.startsWith("(\u00b5/\u00fd") || (magic.startsWith("P*M\30") && !maybeMrt);
    return zstd ? ZSTD : null;
  }

  InputStream open(InputStream in) throws IOException {
    return switch (this) {
      case GZIP ->
          GzipCompressorInputStream.builder()
              .setInputStream(in)
              .setDecompressConcatenated(true)
              .get();
      case BZIP2 -> new BZip2CompressorInputStream(in, true);
      case XZ ->
          XZCompressorInputStream.builder()
              .setInputStream(in)
              .setDecompressConcatenated(true)
              .setMemoryLimitKiB((InputLimits.COMPRESSION_WINDOW_BYTES >> 10) + XZ_STATE_KIB)
              .get();
      // libzstd's own limit on the window is the same as ours.
      case ZSTD -> new ZstdCompressorInputStream(in);
    };
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
