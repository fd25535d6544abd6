package dev.trieway.bench.fib;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.Collection;
import java.util.OptionalDouble;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.openjdk.jmh.infra.BenchmarkParams;
import org.openjdk.jmh.infra.IterationParams;
import org.openjdk.jmh.results.BenchmarkResult;
import org.openjdk.jmh.results.IterationResult;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.runner.format.OutputFormat;

/** Takes the score of each iteration from JMH's threads, and keeps its text for a failure. */
final class JmhListener implements OutputFormat {
  private final BlockingQueue<OptionalDouble> scores = new LinkedBlockingQueue<>();
  private final ByteArrayOutputStream log = new ByteArrayOutputStream();

  double nextScore() throws IOException {
    try {
      return scores.take().orElseThrow(() -> new IOException("JMH ended early"));
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException();
    }
  }

  /** An error that quotes the first exception which the fork printed. */
  IOException failure(Exception cause) {
    String first =
        log.toString(UTF_8)
            .lines()
            .filter(line -> line.contains("Exception") || line.contains("Error"))
            .findFirst()
            .orElse(cause.toString());
    return new IOException("the JMH fork failed: " + first, cause);
  }

  @Override
  public void iterationResult(
      BenchmarkParams benchmark, IterationParams params, int iteration, IterationResult result) {
    scores.add(OptionalDouble.of(result.getPrimaryResult().getScore()));
  }

  @Override
  public void close() {
    scores.add(OptionalDouble.empty());
  }

  @Override
  public void print(String text) {
    write(text.getBytes(UTF_8));
  }

  @Override
  public void println(String line) {
    print(line + "\n");
  }

  @Override
  public void write(int value) {
    log.write(value);
  }

  @Override
  public void write(byte[] bytes) {
    log.writeBytes(bytes);
  }

  @Override
  public void iteration(BenchmarkParams benchmark, IterationParams params, int iteration) {}

  @Override
  public void startBenchmark(BenchmarkParams benchmark) {}

  @Override
  public void endBenchmark(BenchmarkResult result) {}

  @Override
  public void startRun() {}

  @Override
  public void endRun(Collection<RunResult> results) {}

  @Override
  public void flush() {}

  @Override
  public void verbosePrintln(String line) {}
}
