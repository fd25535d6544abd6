package dev.trieway.control.tools.lookup;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.trieway.config.input.Encodings;
import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Reads a stream's lines, as many at a time as have come. So a program that waits for each answer
 * gets it, and a file is read in bulk. No line ends the reading.
 */
public final class InputLines {
  public static final int LONGEST_BYTES = 64 << 10;

  private final InputStream in;
  private final byte[] buffer = new byte[LONGEST_BYTES + 1];
  private int end;
  private boolean isTooLong;
  private boolean isAfterReturn;
  private boolean hasEnded;

  public InputLines(InputStream in) {
    this.in = in;
  }

  /**
   * Waits for more, and adds the lines that are whole, without their LF, CRLF or CR. Null stands
   * for one that is too long.
   *
   * @return false if the stream had ended
   */
  public boolean readInto(List<@Nullable String> lines) throws IOException {
    if (hasEnded) {
      return false;
    }
    int read = in.read(buffer, end, buffer.length - end);
    hasEnded = read < 0;
    if (hasEnded && (end > 0 || isTooLong)) {
      buffer[end++] = '\n';
    }
    end += Math.max(read, 0);
    int start = 0;
    int bits = 0;
    for (int at = 0; at < end; at++) {
      bits |= buffer[at];
      if (buffer[at] == '\n' || buffer[at] == '\r') {
        if (at > start || isTooLong || buffer[at] == '\r' || !isAfterReturn) {
          lines.add(isTooLong ? null : text(start, at - start, bits >= 0));
        }
        isAfterReturn = buffer[at] == '\r';
        isTooLong = false;
        start = at + 1;
        bits = 0;
      }
    }
    isTooLong |= end - start == buffer.length;
    end = isTooLong ? 0 : end - start;
    System.arraycopy(buffer, start, buffer, 0, end);
    return true;
  }

  private String text(int start, int length, boolean isAscii) {
    return isAscii
        ? new String(buffer, start, length, ISO_8859_1)
        : Encodings.decode(buffer, start, length).replace("\uFEFF", "");
  }
}
