package dev.trieway.control.command;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.trieway.config.file.RouteFiles;
import dev.trieway.config.file.sink.ReadOptions;
import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.Numbers;
import dev.trieway.config.route.Tables;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import dev.trieway.control.routing.Queries;
import dev.trieway.control.routing.Routing;
import dev.trieway.fib.Address;
import dev.trieway.fib.FibOptions;
import dev.trieway.fib.Prefix;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code trieway lookup}: the router's selection and trie, without a router. */
@Command(
    name = "lookup",
    description = "Look addresses up in a route file.",
    footer = "%nEach line has the address, the prefix and the target, separated by tabs.")
public final class LookupCommand extends Subcommand {
  private static final int LONGEST_LINE = 4096;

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

  @Parameters(
      paramLabel = "ADDRESS",
      description = "Without any, addresses are read from standard input, one a line.")
  private List<String> addresses = List.of();

  private final Problems badAddresses = new Problems();

  private record Answer(String address, @Nullable Prefix prefix, @Nullable String target) {}

  @Override
  protected void run() throws IOException {
    int packetDscp = (int) Numbers.parse("--dscp", dscp, 0, 63);
    int tableId = Tables.parse(table);
    if (addresses.isEmpty() && files.contains(Path.of("-"))) {
      throw Failure.badInput(
          "the routes come from standard input, so the addresses must be arguments");
    }
    addresses.forEach(Address::parse);
    try (Routing routing = Routing.offline(FibOptions.defaults())) {
      load(routing);
      Queries queries = routing.queries();
      Consumer<String> answer =
          typed -> print(typed, queries.lookup(tableId, Address.parse(typed), packetDscp));
      if (addresses.isEmpty()) {
        readAddresses(answer);
      }
      addresses.forEach(answer);
    }
    badAddresses.throwIfErrors();
  }

  private void load(Routing routing) {
    Problems problems = new Problems();
    ReadOptions options = ReadOptions.DEFAULTS.withOffline().withProgress().withPeer(peer);
    routing.load(edit -> {
      files.forEach(
          file -> RouteFiles.read(file, options, problems, (route, _) -> edit.append(route)));
      problems.throwIfErrors();
    });
    problems.lines().forEach(Log::info);
  }

  /** A bad line is reported at the end, and gets no answer. Answers leave before each wait. */
  private void readAddresses(Consumer<String> answer) throws IOException {
    InputStreamReader in = new InputStreamReader(System.in, UTF_8);
    char[] buffer = new char[1 << 16];
    StringBuilder line = new StringBuilder();
    long number = 1;
    for (int count = in.read(buffer);
        count >= 0 && !badAddresses.isFull();
        count = in.read(buffer)) {
      for (int i = 0; i < count; i++) {
        if (buffer[i] == '\n') {
          answerLine(line, number++, answer);
          line.setLength(0);
        } else if (line.append(buffer[i]).length() > LONGEST_LINE) {
          throw new BadInputException(
              place(number), "a line has at most " + LONGEST_LINE + " characters");
        }
      }
      out().flush();
    }
    if (!badAddresses.isFull()) {
      answerLine(line, number, answer);
    }
  }

  private void answerLine(StringBuilder line, long number, Consumer<String> answer) {
    int comment = line.indexOf("#");
    String typed =
        (comment < 0 ? line.toString() : line.substring(0, comment)).replace("\uFEFF", "").strip();
    try {
      if (!typed.isEmpty()) {
        answer.accept(typed);
      }
    } catch (IllegalArgumentException bad) {
      badAddresses.error(place(number), String.valueOf(bad.getMessage()));
    }
  }

  private static Place place(long line) {
    return Place.line("standard input", line);
  }

  private void print(String typed, Queries.@Nullable Match match) {
    if (json()) {
      printJson(
          match == null
              ? new Answer(typed, null, null)
              : new Answer(typed, match.prefix(), match.route().target()));
    } else if (match == null) {
      out().print(typed + "\t-\t-\n");
    } else {
      out()
          .print(
              typed
                  + '\t'
                  + match.prefix()
                  + '\t'
                  + Terminal.escape(match.route().target())
                  + '\n');
    }
  }
}
