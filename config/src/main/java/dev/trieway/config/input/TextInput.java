package dev.trieway.config.input;

import com.fasterxml.jackson.core.ErrorReportConfiguration;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.StreamWriteConstraints;
import com.fasterxml.jackson.core.io.ContentReference;
import com.fasterxml.jackson.core.io.IOContext;
import com.fasterxml.jackson.core.json.ByteSourceJsonBootstrapper;
import com.fasterxml.jackson.core.util.BufferRecycler;
import dev.trieway.config.problem.Terminal;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStream;
import org.apache.commons.io.IOUtils;

/** Text in UTF-8, UTF-16 or UTF-32, with or without a byte order mark. */
public final class TextInput {
  /** The decoder puts this character in place of bytes that are not valid in the encoding. */
  public static final char UNDECODED = '\ufffd';

  private TextInput() {}

  /** Jackson tells the encoding from the first four bytes, whether or not the text is JSON. */
  static BufferedReader decode(InputStream bytes) throws IOException {
    IOContext context =
        new IOContext(
            StreamReadConstraints.defaults(),
            StreamWriteConstraints.defaults(),
            ErrorReportConfiguration.defaults(),
            new BufferRecycler(),
            ContentReference.unknown(),
            false);
    ByteSourceJsonBootstrapper decoder = new ByteSourceJsonBootstrapper(context, bytes);
    decoder.detectEncoding();
    return new BufferedReader(decoder.constructReader());
  }

  /** {@return the next characters, without consuming them} */
  public static String peek(BufferedReader text, int count) throws IOException {
    char[] start = new char[count];
    text.mark(count + 1);
    int length = IOUtils.read(text, start);
    text.reset();
    return new String(start, 0, length);
  }

  /**
   * Checks a word that has a meaning, such as a label. Comments and notes may hold any bytes.
   *
   * @throws IllegalArgumentException if some of its bytes could not be decoded
   */
  public static void checkDecoded(String word) {
    if (word.indexOf(UNDECODED) >= 0) {
      throw new IllegalArgumentException(notUtf8(word));
    }
  }

  /** {@return the message for text that has an {@link #UNDECODED} character} */
  public static String notUtf8(String text) {
    return Terminal.quote(text.replace(UNDECODED, '?'))
        + " has bytes that are not UTF-8; save the file as UTF-8";
  }
}
