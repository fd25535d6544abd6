package dev.trieway.config.input;

import java.io.BufferedInputStream;
import java.io.BufferedReader;
import java.io.Closeable;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Map;
import java.util.Objects;
import org.apache.commons.io.input.CloseShieldInputStream;
import org.jspecify.annotations.Nullable;

/** The decompressed bytes of a file or a stream, within the {@link InputLimits}. */
public final class Input implements Closeable {
  private static final int BUFFER_BYTES = 64 << 10;
  private static final int HEAD_BYTES = 12;
  private static final Map<String, String> OTHER_FILES =
      Map.of(
          "PK\3\4",
          "a zip archive or a spreadsheet; unpack it, or save the sheet as CSV",
          "\u00d0\u00cf\21\u00e0\u00a1",
          "an Excel workbook; save the sheet as CSV",
          "7z\u00bc\u00af'\34",
          "a 7z archive; unpack it",
          "\4\"M\30",
          "an lz4 file; unpack it with 'lz4 -d'",
          "$\22" + "1E",
          "the output of 'ip route save'; convert it with 'ip route showdump'");

  private final String name;
  private final BufferedInputStream bytes;
  private final String head;
  private final ProgressBar progress;
  private @Nullable BufferedReader text;

  /**
   * Reads a stream, which {@link #close} closes.
   *
   * @param progress told how much of {@code source} has been read
   */
  public Input(String name, InputStream source, ProgressBar progress) throws IOException {
    this.name = name;
    this.progress = progress;
    MeteredStream raw = new MeteredStream(source, progress::show);
    try {
      InputStream plain = decompress(new BufferedInputStream(raw, BUFFER_BYTES), 0);
      this.bytes =
          new BufferedInputStream(
              new MeteredStream(plain, count -> checkSize(count, raw.count())), BUFFER_BYTES);
      this.head = head(bytes);
    } catch (IOException e) {
      source.close();
      throw e;
    }
  }

  /** Opens a file, or standard input for {@code -}. */
  public static Input open(Path path, boolean showProgress) throws IOException {
    String name = nameOf(path);
    if (Files.isDirectory(path) && !isStandardInput(path)) {
      throw new IOException("this is a folder, not a file");
    }
    long size = !isStandardInput(path) && Files.isRegularFile(path) ? Files.size(path) : 0;
    InputStream source =
        isStandardInput(path) ? CloseShieldInputStream.wrap(System.in) : Files.newInputStream(path);
    return new Input(
        name, source, showProgress ? ProgressBar.onTerminal(name, size) : ProgressBar.hidden());
  }

  public static boolean isStandardInput(Path path) {
    return path.toString().equals("-");
  }

  /** {@return the path for messages: without the working folder, if it lies in that} */
  public static String nameOf(Path path) {
    if (isStandardInput(path)) {
      return "standard input";
    }
    Path here = Path.of("").toAbsolutePath();
    boolean below = here.getNameCount() > 0 && path.startsWith(here) && !path.equals(here);
    return (below ? here.relativize(path) : path).toString();
  }

  /** {@return why reading failed, in words for the user} */
  public static String describe(IOException failure) {
    return switch (failure) {
      case NoSuchFileException _ -> "no such file";
      case AccessDeniedException _ -> "permission denied";
      case EOFException _ -> "the file is cut short";
      case FileSystemException e -> Objects.requireNonNullElse(e.getReason(), "cannot be read");
      default -> Objects.requireNonNullElse(failure.getMessage(), "cannot be read");
    };
  }

  public String name() {
    return name;
  }

  public BufferedInputStream bytes() {
    return bytes;
  }

  /** {@return the first 12 bytes, one to a char, from which a binary format can be recognised} */
  public String head() {
    return head;
  }

  /** {@return the bytes as text} After this call, {@link #bytes} must not be read. */
  public BufferedReader text() throws IOException {
    if (text == null) {
      text = TextInput.decode(bytes);
    }
    return text;
  }

  private static String head(BufferedInputStream in) throws IOException {
    in.mark(HEAD_BYTES);
    byte[] head = in.readNBytes(HEAD_BYTES);
    in.reset();
    return new String(head, StandardCharsets.ISO_8859_1);
  }

  @Override
  public void close() throws IOException {
    progress.erase();
    bytes.close();
  }

  private static InputStream decompress(BufferedInputStream in, int layers) throws IOException {
    String magic = head(in);
    // An MRT time stamp may look like any magic number, but the type after it starts with 0.
    boolean maybeMrt = magic.startsWith("\0", 4);
    for (Map.Entry<String, String> other : OTHER_FILES.entrySet()) {
      if (magic.startsWith(other.getKey()) && !maybeMrt) {
        throw new IOException("this is " + other.getValue());
      }
    }
    Compression compression = Compression.of(magic, maybeMrt);
    if (compression == null) {
      return in;
    }
    if (layers == InputLimits.COMPRESSION_LAYERS) {
      throw new IOException("compressed more than " + layers + " times over, which is the limit");
    }
    return decompress(
        new BufferedInputStream(new DecompressingStream(compression, in)), layers + 1);
  }

  private static void checkSize(long plainBytes, long rawBytes) throws IOException {
    if (plainBytes > InputLimits.DECOMPRESSED_BYTES) {
      throw new IOException(
          "larger than the limit of " + (InputLimits.DECOMPRESSED_BYTES >> 30) + " GiB");
    }
    if (plainBytes > InputLimits.EXPANSION_GRACE_BYTES
        && plainBytes / InputLimits.EXPANSION > rawBytes) {
      throw new IOException(
          "decompresses to more than "
              + InputLimits.EXPANSION
              + " times its size, which is the limit");
    }
  }
}
