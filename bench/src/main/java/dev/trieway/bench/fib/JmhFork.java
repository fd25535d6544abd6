package dev.trieway.bench.fib;

import dev.trieway.bench.fib.jmh.TurnBasedBenchmark;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.table.ArrayFiles;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.regex.Pattern;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.Options;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;

/**
 * A JMH benchmark in a JVM of its own, which runs one iteration at a time: see {@link
 * TurnBasedBenchmark}.
 */
final class JmhFork implements AutoCloseable {
  /** The only flags that the ratios against DPDK may count on. */
  static final List<String> FLAGS =
      List.of(
          "--enable-native-access=ALL-UNNAMED",
          "--sun-misc-unsafe-memory-access=allow",
          "--add-opens=java.base/jdk.internal.misc=ALL-UNNAMED");

  static {
    // JMH's lock keeps two forks from running at once. Ours exist at once, and take turns.
    System.setProperty("jmh.ignoreLock", "true");
  }

  /**
   * What to run.
   *
   * @param iterations exactly how many turns will be taken, those that warm up included
   */
  record Plan(
      Class<? extends TurnBasedBenchmark> benchmark,
      List<String> flags,
      int iterations,
      Duration turn) {}

  private final Path socket;
  private final JmhListener listener = new JmhListener();
  private final CompletableFuture<Void> run;
  private final SocketChannel channel;
  private boolean finished;

  /** Returns once the fork has loaded its table. */
  JmhFork(Plan plan, FibWorkload workload) throws IOException {
    socket = Files.createTempDirectory(workload.files().folder(), "fork").resolve("turns");
    Options options = options(plan, workload);
    ServerSocketChannel server = ServerSocketChannel.open(StandardProtocolFamily.UNIX);
    try (server) {
      server.bind(UnixDomainSocketAddress.of(socket));
      run =
          CompletableFuture.runAsync(
              () -> runJmh(options, server), task -> Thread.ofPlatform().daemon().start(task));
      channel = server.accept();
    } catch (IOException e) {
      throw listener.failure(e);
    }
  }

  private Options options(Plan plan, FibWorkload workload) {
    return new OptionsBuilder()
        .include("^" + Pattern.quote(plan.benchmark().getName() + ".run") + "$")
        .param("socket", socket.toString())
        .param("inputs", workload.files().folder().toString())
        .param("family", workload.table().family().name())
        .jvmArgs(plan.flags().toArray(String[]::new))
        .forks(1)
        .warmupIterations(0)
        .measurementIterations(plan.iterations() + 1)
        .measurementTime(TimeValue.milliseconds(plan.turn().toMillis()))
        .timeout(TimeValue.hours(1))
        .shouldFailOnError(true)
        .build();
  }

  private void runJmh(Options options, ServerSocketChannel server) {
    try (server) {
      new Runner(options, listener).run();
    } catch (RunnerException | IOException e) {
      throw new IllegalStateException(listener.failure(e).getMessage(), e);
    } finally {
      listener.close();
    }
  }

  /** Returns a side whose turns give JMH's score, then what the benchmark measured by itself. */
  Contender contender(String name, int variant) {
    return new Contender(name, () -> turn(variant));
  }

  double[] turn(int variant) throws IOException {
    try {
      channel.write(ByteBuffer.wrap(new byte[] {(byte) variant}));
      DataInputStream reply = new DataInputStream(Channels.newInputStream(channel));
      double[] measured = new double[1 + reply.readInt()];
      for (int i = 1; i < measured.length; i++) {
        measured[i] = reply.readDouble();
      }
      measured[0] = listener.nextScore();
      return measured;
    } catch (IOException e) {
      throw listener.failure(e);
    }
  }

  /** Ends the fork, which must have had all its turns, and returns a variant's answers. */
  int[] answers(int variant) throws IOException {
    if (!finished) {
      finished = true;
      // JMH tears down within its last iteration, which must not overlap a turn of a peer.
      turn(TurnBasedBenchmark.UNSCORED);
      run.join();
    }
    return ArrayFiles.readInts(TurnBasedBenchmark.answersFile(socket, variant));
  }

  /** A fork that loses its socket fails, and JMH reaps it. */
  @Override
  public void close() throws IOException {
    channel.close();
    run.exceptionally(_ -> null).join();
  }
}
