package dev.trieway.control.command;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.trieway.config.file.RouteFiles;
import dev.trieway.config.file.sink.ReadOptions;
import dev.trieway.config.input.InputLimits;
import dev.trieway.config.input.LineReader;
import dev.trieway.config.problem.Problem;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.RouteNumbers;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import dev.trieway.control.tools.lookup.Answerer;
import dev.trieway.control.tools.lookup.LineField;
import dev.trieway.control.tools.lookup.OfflineTable;
import dev.trieway.fib.Address;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code trieway lookup}: the router's choice of route, without a router. */
@Command(
    name = "lookup",
    description = "Look addresses up in a route file.",
    footer =
        "%nEach line has the address, the prefix and the target, separated by tabs. With"
            + " --field, the whole line stands in place of the address.")
public final class LookupCommand extends Subcommand {
  /** More threads would only wait for input and output. */
  private static final int MOST_THREADS = 4;

  @Option(
      names = "--routes",
      paramLabel = "FILE",
      required = true,
      description = "A route file; - is standard input. May be given again.")
  private List<Path> files = List.of();

  @Option(names = "--dscp", paramLabel = "N", description = "The packets' DSCP, from 0 to 63.")
  private String dscp = "0";

  @Option(names = "--table", paramLabel = "N", description = "The table to look in. Default: main.")
  private String table = "main";

  @Option(
      names = "--peer",
      paramLabel = "PEER",
      description = "Only this MRT peer's routes, by address or AS number.")
  private @Nullable String peer;

  @Option(
      names = "--field",
      paramLabel = "N",
      description = "Take the address from this field of each line, and keep the line.")
  private @Nullable String fieldNumber;

  @Option(
      names = "--delimiter",
      paramLabel = "C",
      description = "The character between fields, or \\t for a tab. Default: blanks.")
  private @Nullable String delimiter;

  @Option(names = "--matching", description = "Print only the lines that have a route.")
  private boolean onlyMatching;

  @Parameters(
      paramLabel = "ADDRESS",
      description = "Without any, addresses are read from standard input, one a line.")
  private List<String> addresses = List.of();

  private volatile boolean hadBadLines;

  @Override
  protected void run() throws IOException {
    LineField field = field();
    if (addresses.isEmpty() && files.contains(Path.of("-"))) {
      throw Failure.badInput(
          "the routes come from standard input, so the addresses must be arguments");
    }
    addresses.forEach(Address::parse);
    try (OfflineTable routes =
        new OfflineTable(TableIds.parse(table), (int) RouteNumbers.parse("--dscp", dscp, 0, 63))) {
      load(routes);
      Answerer answerer = new Answerer(routes, field, onlyMatching, json());
      if (addresses.isEmpty()) {
        answerStandardInput(answerer);
      } else {
        print(answerer.answer(addresses, 1));
      }
    }
    if (hadBadLines) {
      throw Failure.alreadyReported(Failure.BAD_INPUT);
    }
  }

  private @Nullable LineField field() {
    if (fieldNumber == null && delimiter != null) {
      throw Failure.badInput("--delimiter needs --field");
    } else if (fieldNumber != null && !addresses.isEmpty()) {
      throw Failure.badInput("--field is for lines from standard input, not for arguments");
    }
    String between = "\\t".equals(delimiter) ? "\t" : delimiter;
    if (between != null && between.length() != 1) {
      throw Failure.badInput("--delimiter is one character, not " + Terminal.quote(between));
    }
    return fieldNumber == null
        ? null
        : new LineField(
            (int) RouteNumbers.parse("--field", fieldNumber, 1, InputLimits.LINE_BYTES),
            between == null ? null : between.charAt(0));
  }

  private void load(OfflineTable routes) {
    Problems problems = new Problems();
    ReadOptions options = ReadOptions.DEFAULTS.withOffline().withProgress().withPeer(peer);
    routes.load(add -> {
      files.forEach(
          file -> RouteFiles.read(file, options, problems, (route, _) -> add.accept(route)));
      problems.throwIfErrors();
    });
    problems.lines().forEach(Log::info);
  }

  /** Each batch of lines is answered on a pool thread. The answers are printed in input order. */
  private void answerStandardInput(Answerer answerer) throws IOException {
    int threads = Math.min(MOST_THREADS, Runtime.getRuntime().availableProcessors());
    LineReader input =
        new LineReader(
            "standard input", new InputStreamReader(System.in, UTF_8), InputLimits.LINE_BYTES);
    Deque<CompletableFuture<Void>> printed =
        new ArrayDeque<>(List.of(CompletableFuture.completedFuture(null)));
    try (ExecutorService pool = Executors.newFixedThreadPool(threads)) {
      for (long number = 1; !printed.getLast().isCompletedExceptionally(); ) {
        List<String> lines = input.nextAvailable();
        if (lines.isEmpty()) {
          break;
        }
        long first = number;
        number += lines.size();
        printed.add(
            CompletableFuture.supplyAsync(() -> answerer.answer(lines, first), pool)
                .thenAcceptBoth(printed.getLast(), (reply, _) -> print(reply)));
        if (printed.size() > 2 * threads) {
          printed.remove().join();
        }
      }
      printed.getLast().join();
    } catch (CompletionException e) {
      throw e.getCause() instanceof RuntimeException cause ? cause : e;
    }
  }

  private void print(Answerer.Reply reply) {
    out().print(reply.text());
    out().flush();
    for (Problem problem : reply.problems()) {
      hadBadLines |= !problem.warning();
      tell("trieway: " + problem);
    }
  }
}
