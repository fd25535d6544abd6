package dev.trieway.bench.fib;

import dev.trieway.bench.fib.jmh.WorkloadFiles;
import dev.trieway.bench.report.Result;
import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Contender;
import dev.trieway.bench.run.ExternalPrograms;
import dev.trieway.bench.run.HugePages;
import dev.trieway.bench.run.Scope;
import dev.trieway.bench.run.Unavailable;
import dev.trieway.bench.table.ArrayFiles;
import dev.trieway.bench.table.RouteArray;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.lab.LabProcess;
import dev.trieway.forwarder.linux.Cpus;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** DPDK's rte_fib or rte_fib6, loaded with a workload in the driver dpdk_fib.c. */
final class Dpdk {
  private static final int MOST_MEGABYTES = 2048;
  private static final int BASE_MEGABYTES = 160;
  private static final int BYTES_PER_ROUTE = 400;
  private static final int BYTES_PER_GROUP = 1024;

  private final LabProcess driver;
  private final FibWorkload workload;
  private final long turnMs;
  private final boolean hugePages;
  private final double loadSeconds;
  private final boolean hasVector;

  /** Starts the driver, and returns once it has loaded the table. */
  Dpdk(BenchSession session, Scope scope, FibWorkload workload, Result result) throws IOException {
    this.workload = workload;
    turnMs = session.pace().turn().toMillis();
    Path program = ExternalPrograms.compile("dpdk_fib", session.folder(), compilerFlags());
    long groups = groups();
    HugePages memory = scope.own(HugePages.reserve(megabytes(groups)));
    hugePages = memory.granted();

    WorkloadFiles files = workload.files();
    List<String> command = new ArrayList<>(List.of(program.toString()));
    command.addAll(List.of("-l", Cpus.allowed().getFirst().toString()));
    command.addAll(memory.dpdkArguments());
    command.addAll(List.of("--", workload.table().family() == Family.IPV4 ? "4" : "6"));
    Stream.of(files.routes(), files.keys(), files.changes(), groups)
        .forEach(argument -> command.add(argument.toString()));
    driver = ExternalPrograms.start(command, scope);

    double[] loaded = reply();
    loadSeconds = loaded[1];
    hasVector = loaded[2] != 0;
    result.note(
        "DPDK %s has %.0f-byte entries, the narrowest that hold the table, %s."
            .formatted(
                ExternalPrograms.run(List.of("pkg-config", "--modversion", "libdpdk")).getFirst(),
                loaded[0],
                hugePages
                    ? "on huge pages"
                    : "but no huge pages (needs root), so no target applies"));
  }

  private static List<String> compilerFlags() throws Unavailable {
    try {
      String flags =
          ExternalPrograms.run(List.of("pkg-config", "--cflags", "--libs", "libdpdk")).getFirst();
      return List.of(flags.strip().split(" +"));
    } catch (IOException e) {
      throw new Unavailable("DPDK", "not installed (Debian's packages libdpdk-dev and pkgconf)");
    }
  }

  /** Enough of the 256-entry groups in which DPDK keeps each further byte past a /24. */
  private long groups() {
    List<RouteArray> lists = List.of(workload.table(), workload.changes());
    if (workload.table().family() == Family.IPV4) {
      return 2
          + lists.stream()
              .flatMapToLong(list -> longerThan24(list).mapToLong(i -> list.high(i) >>> 40))
              .distinct()
              .count();
    }
    return 16
        + lists.stream()
            .flatMapToInt(list -> longerThan24(list).map(i -> Math.ceilDiv(list.length(i) - 24, 8)))
            .asLongStream()
            .sum();
  }

  private static IntStream longerThan24(RouteArray list) {
    return IntStream.range(0, list.size())
        .filter(i -> list.length(i) > 24 && list.value(i) != RouteArray.WITHDRAW);
  }

  private int megabytes(long groups) throws IOException {
    long routes = (long) workload.table().size() + workload.changes().size();
    long bytes =
        routes * BYTES_PER_ROUTE + groups * BYTES_PER_GROUP + Files.size(workload.files().keys());
    long megabytes = BASE_MEGABYTES + (bytes >> 20);
    if (megabytes > MOST_MEGABYTES) {
      throw new Unavailable(
          "DPDK",
          "would need %,d MB of huge pages; the limit is %,d".formatted(megabytes, MOST_MEGABYTES));
    }
    return (int) megabytes;
  }

  /** Without huge pages DPDK is slower, so no target applies to the comparison. */
  boolean hasHugePages() {
    return hugePages;
  }

  boolean hasVector() {
    return hasVector;
  }

  double loadSeconds() {
    return loadSeconds;
  }

  Contender lookups(boolean vector) {
    return new Contender(
        vector ? "DPDK AVX-512" : "DPDK scalar",
        () -> ask("lookup " + flag(vector) + " " + turnMs));
  }

  Contender changes() {
    return new Contender("DPDK", () -> ask("change " + turnMs));
  }

  int[] answers(boolean vector) throws IOException {
    Path file = workload.files().folder().resolve("dpdk-answers");
    ask("answers " + flag(vector) + " " + file);
    return ArrayFiles.readInts(file);
  }

  private static int flag(boolean vector) {
    return vector ? 1 : 0;
  }

  private double[] ask(String command) throws IOException {
    driver.input(command + "\n");
    return reply();
  }

  private double[] reply() throws IOException {
    String line = driver.awaitLine(text -> text.startsWith("= "), ExternalPrograms.TIMEOUT);
    return Arrays.stream(line.substring(2).split(" ")).mapToDouble(Double::parseDouble).toArray();
  }
}
