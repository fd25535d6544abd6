package dev.trieway.config.file;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.trieway.config.file.sink.ReadOptions;
import dev.trieway.config.file.sink.RouteOutput;
import dev.trieway.config.file.text.TextRoutes;
import dev.trieway.config.input.InputLimits;
import dev.trieway.config.problem.Problems;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.io.Reader;
import java.io.SequenceInputStream;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Collections;
import java.util.HexFormat;
import java.util.stream.Stream;
import org.apache.commons.compress.compressors.CompressorStreamFactory;
import org.apache.commons.io.input.InfiniteCircularInputStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class LimitsTest {
  private static final byte[] LINE = "10.0.0.0/8 dev a\n".getBytes(UTF_8);

  @Test
  void compressedPartsMayBeJoined() throws IOException {
    for (byte[] part :
        new byte[][] {
          Loaded.gzip(LINE),
          pack("bzip2", LINE),
          pack("xz", LINE),
          pack("zstd", LINE),
          Loaded.gzip(pack("bzip2", LINE))
        }) {
      assertThat(Loaded.stream(repeated(part, 2), ReadOptions.DEFAULTS).clean()).hasSize(2);
    }
  }

  @ParameterizedTest
  @CsvSource({"gz, 3", "bzip2, 3", "xz, 6", "zstd, 4"})
  void everyTruncationOfCompressedDataFails(String format, int magicBytes) throws IOException {
    byte[] whole = pack(format, LINE);
    for (int length = magicBytes; length < whole.length; length++) {
      assertThat(Loaded.bytes(Arrays.copyOf(whole, length)).error()).contains("truncated");
    }
  }

  @Test
  void zstdMayStartWithASkippableFrame() throws IOException {
    InputStream frame =
        new ByteArrayInputStream(HexFormat.of().parseHex("502a4d180400000000000000"));
    InputStream in = new SequenceInputStream(frame, repeated(pack("zstd", LINE), 1));
    assertThat(Loaded.stream(in, ReadOptions.DEFAULTS).clean()).hasSize(1);
  }

  /** One route each, from 'xz --lzma2=dict=256MiB' and 'zstd --long=28'. */
  @ParameterizedTest
  @ValueSource(
      strings = {
        "fd377a585a000000ff12d94102002101200000000988a5760100043a3a2f300a0000000000011505b0a7596706729e7a010000000000595a",
        "28b52ffd04902900003a3a2f300aecaa2771"
      })
  void theWindowHasALimit(String hex) {
    assertThat(Loaded.bytes(HexFormat.of().parseHex(hex)).error())
        .contains("a window past the limit of 128 MiB");
  }

  @Test
  void aLineHasALimit() {
    String longest = "10.0.0.0/8 dev a #" + "x".repeat(InputLimits.LINE_BYTES - 18);
    assertThat(Loaded.text((longest + "\r\n").repeat(5)).clean()).hasSize(5);
    assertThat(Loaded.text(longest + "x\n").error()).startsWith("f:1: the line is longer");
    assertThat(endless("x").error()).startsWith("f:1: the line is longer");
  }

  @Test
  void nestingHasALimit() throws IOException {
    assertThat(endless("[").error()).contains("32 levels of nesting");
    assertThat(Loaded.bytes(Loaded.gzip(Loaded.gzip(Loaded.gzip(LINE)))).error())
        .contains("compressed more than 2 times");
  }

  @ParameterizedTest
  @ValueSource(strings = {"gz", "xz", "zstd"})
  void aBombIsRefused(String format) throws IOException {
    byte[] part = pack(format, ("#" + " ".repeat(999) + "\n").repeat(1000).getBytes(UTF_8));
    assertThat(Loaded.stream(repeated(part, 100_000), ReadOptions.DEFAULTS).error())
        .contains("more than 200 times its size");
  }

  @Test
  void theNumberOfRoutesHasALimit() {
    RouteOutput output =
        new RouteOutput(ReadOptions.DEFAULTS, new Problems(), (_, _) -> {}, _ -> {}, false, 1000);
    Reader endless = new InputStreamReader(new InfiniteCircularInputStream(LINE), UTF_8);
    assertThatThrownBy(() -> TextRoutes.read("f", endless, output))
        .hasMessage("f:1001: more routes than the limit of 1000 in one file");
  }

  @Test
  void errorsComeTogetherUpToALimit() {
    assertThat(endless("10.0.0.1/8\n").problems().lines())
        .hasSize(Problems.LIMIT + 1)
        .endsWith("there are more errors; stopped after the first 100");
  }

  @Test
  void otherFilesAreNamedForWhatTheyAre(@TempDir Path folder) {
    assertThat(Loaded.text("PK\3\4....").error()).contains("save the sheet as CSV");
    assertThat(endless("\0").error()).contains("neither text nor MRT");
    assertThat(Loaded.file(folder, ReadOptions.DEFAULTS).error()).contains("a folder");
    assertThat(Loaded.file(folder.resolve("x"), ReadOptions.DEFAULTS).error())
        .endsWith("x: no such file");
    assertThat(endless("some log\n").error()).startsWith("f:1: none of the 10000 lines");
  }

  private static Loaded endless(String text) {
    return Loaded.stream(
        new InfiniteCircularInputStream(text.getBytes(UTF_8)), ReadOptions.DEFAULTS);
  }

  private static InputStream repeated(byte[] bytes, int times) {
    return new SequenceInputStream(
        Collections.enumeration(
            Stream.generate(() -> new ByteArrayInputStream(bytes)).limit(times).toList()));
  }

  private static byte[] pack(String format, byte[] bytes) throws IOException {
    ByteArrayOutputStream packed = new ByteArrayOutputStream();
    try (OutputStream out =
        new CompressorStreamFactory().createCompressorOutputStream(format, packed)) {
      out.write(bytes);
    }
    return packed.toByteArray();
  }
}
