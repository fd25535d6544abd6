package dev.trieway.config.input;

import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_32BE;
import static java.nio.charset.StandardCharsets.UTF_32LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedInputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import org.apache.commons.io.input.ReaderInputStream;
import org.jspecify.annotations.Nullable;

/** Text as editors save it: UTF-8, UTF-16 or UTF-32, with or without a byte order mark. */
public final class Encodings {
  private static final int SAMPLE_BYTES = 12;
  private static final String UTF_8_MARK = "\u00ef\u00bb\u00bf";

  private Encodings() {}

  /** {@return whether the stream is text of two or four bytes to a character} */
  public static boolean isWide(BufferedInputStream in) throws IOException {
    return wideCharset(Input.peek(in, SAMPLE_BYTES)) != null;
  }

  /** {@return the same text in UTF-8 without a byte order mark} Other bytes pass unchanged. */
  public static BufferedInputStream toUtf8(BufferedInputStream in) throws IOException {
    Charset wide = wideCharset(Input.peek(in, SAMPLE_BYTES));
    BufferedInputStream narrow =
        wide == null
            ? in
            : new BufferedInputStream(
                ReaderInputStream.builder()
                    .setReader(new InputStreamReader(in, wide))
                    .setCharset(UTF_8)
                    .get());
    if (Input.peek(narrow, UTF_8_MARK.length()).equals(UTF_8_MARK)) {
      narrow.skipNBytes(UTF_8_MARK.length());
    }
    return narrow;
  }

  /** {@return the bytes as UTF-8, or as Windows-1252 if they are not that} */
  public static String decode(byte[] bytes, int start, int length) {
    try {
      return UTF_8.newDecoder().decode(ByteBuffer.wrap(bytes, start, length)).toString();
    } catch (CharacterCodingException e) {
      return new String(bytes, start, length, Charset.forName("windows-1252"));
    }
  }

  private static @Nullable Charset wideCharset(String head) {
    if (head.startsWith("\u00ff\u00fe\0\0")) {
      return UTF_32LE;
    }
    if (head.startsWith("\0\0\u00fe\u00ff")) {
      return UTF_32BE;
    }
    if (head.startsWith("\u00ff\u00fe") || zerosAlternate(head, 1)) {
      return UTF_16LE;
    }
    return head.startsWith("\u00fe\u00ff") || zerosAlternate(head, 0) ? UTF_16BE : null;
  }

  private static boolean zerosAlternate(String head, int parity) {
    for (int i = 0; i < head.length(); i++) {
      if ((head.charAt(i) == 0) != (i % 2 == parity)) {
        return false;
      }
    }
    return head.length() >= 4;
  }
}
