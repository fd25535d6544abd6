package dev.trieway.config.input;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.PipedReader;
import java.io.PipedWriter;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

class LineReaderTest {
  @Test
  @Timeout(60)
  void completeLinesAreReturnedWithoutWaitingForMore() throws IOException {
    PipedWriter pipe = new PipedWriter();
    LineReader lines = new LineReader("pipe", new PipedReader(pipe), 4);
    pipe.write("a\r\nb\r");
    assertThat(lines.nextAvailable()).containsExactly("a", "b");
    pipe.write("\n\nc");
    assertThat(lines.nextAvailable()).containsExactly("");
    pipe.write("d\ntoo long");
    assertThat(lines.nextAvailable()).containsExactly("cd", "too long");
    pipe.write(" and longer\r\ne");
    pipe.close();
    assertThat(lines.nextAvailable()).containsExactly("e");
    assertThat(lines.nextAvailable()).isEmpty();
    assertThat(lines.number()).isEqualTo(6);
  }
}
