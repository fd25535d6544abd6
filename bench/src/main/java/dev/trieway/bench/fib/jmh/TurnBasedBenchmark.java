package dev.trieway.bench.fib.jmh;

import dev.trieway.bench.table.ArrayFiles;
import dev.trieway.bench.table.RouteArray;
import dev.trieway.fib.Family;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/**
 * Makes each JMH iteration wait for its turn, so that a peer can run between two of them.
 *
 * <p>Over a Unix socket the parent sends one byte to start an iteration: the variant to run. The
 * reply is a count and that many doubles, measured beside JMH's score.
 */
@State(Scope.Thread)
@SuppressWarnings("NullAway.Init") // Set by JMH.
public abstract class TurnBasedBenchmark {
  /** The variant of a turn whose score nobody reads. */
  public static final int UNSCORED = -1;

  @Param("")
  public String socket;

  @Param("")
  public String inputs;

  @Param("IPV4")
  public Family family;

  private SocketChannel parent;

  /** Where a fork that was started with this socket leaves the answers of a variant. */
  public static Path answersFile(Path socket, int variant) {
    return Path.of(socket + ".answers" + variant);
  }

  /** Builds what the benchmark needs. */
  abstract void open(WorkloadFiles files) throws IOException;

  /** Prepares one iteration. */
  void begin(int variant) {}

  /** Ends one iteration, and returns what it measured by itself. */
  double[] end() throws IOException {
    return new double[0];
  }

  /** Answers every key for each variant, with the code as the measurement left it compiled. */
  abstract int[][] answers() throws IOException;

  final RouteArray read(Path file) throws IOException {
    return RouteArray.read(family, file);
  }

  @Setup(Level.Trial)
  public final void connect() throws IOException {
    open(new WorkloadFiles(Path.of(inputs)));
    parent = SocketChannel.open(UnixDomainSocketAddress.of(socket));
  }

  @Setup(Level.Iteration)
  public final void awaitTurn() throws IOException {
    begin(new DataInputStream(Channels.newInputStream(parent)).readByte());
  }

  @TearDown(Level.Iteration)
  public final void endTurn() throws IOException {
    double[] measured = end();
    DataOutputStream reply = new DataOutputStream(Channels.newOutputStream(parent));
    reply.writeInt(measured.length);
    for (double value : measured) {
      reply.writeDouble(value);
    }
  }

  @TearDown(Level.Trial)
  public final void leaveAnswers() throws IOException {
    int[][] answers = answers();
    for (int variant = 0; variant < answers.length; variant++) {
      ArrayFiles.write(answersFile(Path.of(socket), variant), answers[variant]);
    }
    parent.close();
  }
}
