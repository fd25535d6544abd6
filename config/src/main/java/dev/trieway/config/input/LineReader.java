package dev.trieway.config.input;

import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Reads lines that end with LF, CRLF or CR, and are no longer than the limit. */
public final class LineReader {
  private static final byte DOS_END_OF_FILE = 0x1a;

  private final String name;
  private final InputStream in;
  private final int limit;
  private byte[] buffer = new byte[2 * InputLimits.LINE_BYTES];
  private int start;
  private int end;
  private boolean afterCarriageReturn;
  private long number;

  /** Takes text in UTF-8; see {@link Encodings#toUtf8}. */
  public LineReader(String name, InputStream in) {
    this(name, in, InputLimits.LINE_BYTES);
  }

  /** The same, with another limit on a line's bytes. */
  public LineReader(String name, InputStream in, int limit) {
    this.limit = limit;
    this.name = name;
    this.in = in;
  }

  /** {@return the number of the line last returned, counted from 1} */
  public long number() {
    return number;
  }

  /**
   * {@return the next line without its ending, or null after the last}
   *
   * @throws BadInputException if the line is too long or is not text
   */
  public @Nullable String next() throws IOException {
    if (afterCarriageReturn && (start < end || fill()) && buffer[start] == '\n') {
      start++;
    }
    afterCarriageReturn = false;
    boolean ascii = true;
    int length = 0;
    do {
      for (int at = skipPrintable(start + length); at < end; at = skipPrintable(at + 1)) {
        byte b = buffer[at];
        if (b == '\n' || b == '\r') {
          afterCarriageReturn = b == '\r';
          return take(at - start, 1, ascii);
        }
        if (b == 0) {
          throw refusal("the file is neither text nor MRT: it has a zero byte");
        }
        ascii &= b > 0;
      }
      length = end - start;
      checkLength(length);
    } while (fill());
    int mark = length > 0 && buffer[end - 1] == DOS_END_OF_FILE ? 1 : 0;
    return length == 0 ? null : take(length - mark, mark, ascii);
  }

  private int skipPrintable(int from) {
    int at = from;
    while (at < end && buffer[at] >= ' ') {
      at++;
    }
    return at;
  }

  private String take(int length, int endingLength, boolean ascii) {
    checkLength(length);
    int from = start;
    start += length + endingLength;
    number++;
    if (ascii) {
      return new String(buffer, from, length, StandardCharsets.ISO_8859_1);
    }
    // Joined files have byte order marks in the middle, and pasted text has zero-width spaces.
    return Encodings.decode(buffer, from, length).replace("\ufeff", "").replace("\u200b", "");
  }

  private boolean fill() throws IOException {
    System.arraycopy(buffer, start, buffer, 0, end - start);
    end -= start;
    start = 0;
    if (end == buffer.length) {
      buffer = Arrays.copyOf(buffer, 2 * end);
    }
    int read = in.read(buffer, end, buffer.length - end);
    end += Math.max(read, 0);
    return read >= 0;
  }

  private void checkLength(int length) {
    if (length > limit) {
      throw refusal("the line is longer than the limit of " + limit + " bytes");
    }
  }

  private BadInputException refusal(String cause) {
    return new BadInputException(Place.line(name, number + 1), cause);
  }
}
