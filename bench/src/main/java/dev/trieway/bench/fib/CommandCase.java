package dev.trieway.bench.fib;

import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Target;
import dev.trieway.bench.router.RunningRouter;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.ExternalPrograms;
import dev.trieway.bench.run.Rounds;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.table.Keys;
import dev.trieway.bench.table.RouteArray;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import java.io.IOException;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** {@code trieway lookup} against grepcidr: the whole table, and routed addresses in a file. */
public record CommandCase(BenchSession session, int keyMegabytes) {
  /** Three million addresses at the default size of a key set. */
  private static final int ADDRESSES_PER_MEGABYTE = 3_000_000 / 64;

  public void run(Scope scope, Result result) throws IOException {
    ExternalPrograms.require("grepcidr", "grepcidr");
    Path folder = scope.folder();
    Path prefixes = folder.resolve("prefixes");
    Path routes = folder.resolve("routes");
    Path input = folder.resolve("addresses");
    List<RouteArray> tables = Stream.of(Family.values()).map(session.tables()::full).toList();
    try (Writer bare = Files.newBufferedWriter(prefixes);
        Writer labelled = Files.newBufferedWriter(routes)) {
      for (RouteArray table : tables) {
        for (int i = 0; i < table.size(); i++) {
          bare.write(table.prefix(i) + "\n");
          labelled.write(table.prefix(i) + " AS" + table.value(i) + "\n");
        }
      }
    }
    Files.write(input, mixedKeys(tables, ADDRESSES_PER_MEGABYTE * keyMegabytes));

    List<String> lookup = new ArrayList<>(RunningRouter.trieway());
    lookup.addAll(List.of("lookup", "--matching", "--routes", routes.toString()));
    Path ourLines = folder.resolve("ours");
    Path theirLines = folder.resolve("theirs");
    Contender ours = new Contender("trieway lookup", () -> seconds(lookup, input, ourLines));
    Contender peer =
        new Contender(
            "grepcidr",
            () -> seconds(List.of("grepcidr", "-f", prefixes.toString()), input, theirLines));
    RunningRouter.prepare();
    Rounds rounds = session.pace().alternate(List.of(ours, peer));
    result.figure("Time", "s", rounds.all());
    result.ratio(rounds.of(ours), rounds.of(peer), Target.atMost(1.5));
    try (Stream<String> lines = Files.lines(ourLines)) {
      List<String> matched = lines.map(line -> line.substring(0, line.indexOf('\t'))).toList();
      if (matched.equals(Files.readAllLines(theirLines))) {
        result.note("Both gave the same answers: %,d lines match.".formatted(matched.size()));
      } else {
        result.fault("the two print different lines");
      }
    }
  }

  /** Each family has its share of the table. */
  private static List<String> mixedKeys(List<RouteArray> tables, int count) {
    long all = tables.stream().mapToLong(RouteArray::size).sum();
    List<Address> mixed = new ArrayList<>();
    for (RouteArray table : tables) {
      Keys keys = Keys.draw(Keys.Kind.ROUTED, table, (int) ((long) count * table.size() / all));
      IntStream.range(0, keys.size()).mapToObj(keys::get).forEach(mixed::add);
    }
    Collections.shuffle(mixed, new SplittableRandom(1));
    return mixed.stream().map(Address::toString).toList();
  }

  private static double[] seconds(List<String> command, Path input, Path output)
      throws IOException {
    long startNs = System.nanoTime();
    int status =
        new ProcessBuilder(command)
            .redirectInput(input.toFile())
            .redirectOutput(output.toFile())
            .redirectError(ProcessBuilder.Redirect.INHERIT)
            .start()
            .onExit()
            .join()
            .exitValue();
    if (status != 0) {
      throw new IOException(command.getFirst() + " ended with status " + status);
    }
    return new double[] {(System.nanoTime() - startNs) / 1e9};
  }
}
