package dev.trieway.config.input;

import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import java.io.IOException;
import java.io.Reader;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads lines that end with LF, CRLF or CR. Its memory is bounded, however long a line is. */
public final class LineReader {
  private static final char DOS_END_OF_FILE = 0x1a;

  private final String name;
  private final Reader in;
  private final int limit;
  private char[] buffer = new char[InputLimits.LINE_BYTES];
  private int start;
  private int end;
  private boolean afterCarriageReturn;

  /** Whether the start of an overlong line has been returned, and its rest is being discarded. */
  private boolean isSkipping;

  /**
   * Whether the current line has anything but printable ASCII. Most lines skip the searches for it.
   */
  private boolean hasUnusual;

  private boolean hasEnded;
  private long number;

  /** The limit is the most characters that a line may have. */
  public LineReader(String name, Reader in, int limit) {
    this.name = name;
    this.in = in;
    this.limit = limit;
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
    String line = read(true);
    if (line == null) {
      return null;
    } else if (hasUnusual && line.indexOf('\0') >= 0) {
      throw refusal("the file is neither text nor MRT: it has a zero byte");
    } else if (line.length() > limit) {
      throw refusal("the line is longer than the limit of " + limit + " bytes");
    }
    // Text that was pasted from a web page has zero-width spaces.
    return hasUnusual ? line.replace("\u200b", "") : line;
  }

  /**
   * Waits for one line, and returns it with the other complete lines that have arrived. So a
   * program that waits for each answer gets it, and a file is read in bulk. No line is refused: an
   * overlong one may be cut short, but is still longer than the limit.
   *
   * @return an empty list after the last line
   */
  public List<String> nextAvailable() throws IOException {
    List<String> lines = new ArrayList<>();
    for (String line; (line = read(lines.isEmpty())) != null; ) {
      lines.add(line);
    }
    return lines;
  }

  private @Nullable String read(boolean mayWait) throws IOException {
    hasUnusual = false;
    int length = 0;
    while (true) {
      int at = endOfLine(start + length);
      length = at - start;
      if (at < end) {
        boolean endsEarlierLine =
            isSkipping || (length == 0 && afterCarriageReturn && buffer[at] == '\n');
        afterCarriageReturn = buffer[at] == '\r';
        isSkipping = false;
        if (!endsEarlierLine) {
          return take(length, 1);
        }
        start = at + 1;
        length = 0;
      } else if (isSkipping && length > 0) {
        start = end;
        length = 0;
      } else if (length > limit) {
        isSkipping = true;
        return take(length, 0);
      } else if (!mayWait) {
        return null;
      } else if (!fill()) {
        int mark = length > 0 && buffer[end - 1] == DOS_END_OF_FILE ? 1 : 0;
        return length == 0 ? null : take(length - mark, mark);
      }
    }
  }

  private int endOfLine(int from) {
    for (int at = from; at < end; at++) {
      char c = buffer[at];
      if (c < ' ' || c > '~') {
        if (c == '\n' || c == '\r') {
          return at;
        }
        hasUnusual |= c != '\t';
      }
    }
    return end;
  }

  private String take(int length, int endingLength) {
    String line = new String(buffer, start, length);
    start += length + endingLength;
    number++;
    // Files that were joined have byte order marks in the middle.
    return hasUnusual && length <= limit ? line.replace("\ufeff", "") : line;
  }

  private boolean fill() throws IOException {
    System.arraycopy(buffer, start, buffer, 0, end - start);
    end -= start;
    start = 0;
    if (end == buffer.length) {
      buffer = Arrays.copyOf(buffer, 2 * end);
    }
    int read = hasEnded ? -1 : in.read(buffer, end, buffer.length - end);
    hasEnded = read < 0;
    end += Math.max(read, 0);
    return !hasEnded;
  }

  private BadInputException refusal(String cause) {
    return new BadInputException(Place.line(name, number), cause);
  }
}
