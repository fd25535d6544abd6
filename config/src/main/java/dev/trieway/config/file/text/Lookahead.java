package dev.trieway.config.file.text;

import dev.trieway.config.input.InputLimits;
import dev.trieway.config.input.LineReader;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads a file's lines, and lets the caller look at the coming ones without consuming them. */
final class Lookahead {
  private static final int MAX_CHARS = 1 << 20;

  private final LineReader lines;
  private final Deque<String> ahead = new ArrayDeque<>();

  Lookahead(LineReader lines) {
    this.lines = lines;
  }

  @Nullable String next() throws IOException {
    return ahead.isEmpty() ? lines.next() : ahead.removeFirst();
  }

  /** {@return the number of the line last returned, counted from 1} */
  long number() {
    return lines.number() - ahead.size();
  }

  List<String> coming() throws IOException {
    for (int chars = 0; ahead.size() < InputLimits.LOOKAHEAD_LINES && chars < MAX_CHARS; ) {
      String line = lines.next();
      if (line == null) {
        break;
      }
      ahead.add(line);
      chars += line.length();
    }
    return List.copyOf(ahead);
  }
}
