package dev.trieway.bench;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.trieway.bench.report.Report;
import dev.trieway.bench.report.Result;
import dev.trieway.bench.report.Samples;
import dev.trieway.control.base.Json;
import dev.trieway.control.command.Cli;
import dev.trieway.control.tools.demo.InternetTable;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.lab.Lab;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Runs the instruments briefly on a small table, with their real peers. No speed is judged. */
class BenchCommandTest {
  private record Outcome(int status, String out, String err) {}

  @TempDir private Path folder;
  private Path routes;

  @BeforeEach
  void writeTable() throws IOException {
    routes = folder.resolve("routes.txt");
    Files.write(routes, InternetTable.generate(2000, 7).stream().map(Prefix::toString).toList());
  }

  @Test
  void fibAgreesWithItsPeers() throws IOException {
    assumeMachineHas("cc", "pkg-config", "dpdk-testpmd", "grepcidr");
    Report report =
        measure(
            "fib",
            "batch-ipv6-zipf,single-ipv4-routed,update-ipv4,churn-ipv4,load-ipv6,map-ipv6,"
                + "replace-ipv4,calls-ipv4,calls-ipv6,command",
            "--seconds=0.02",
            "--key-megabytes=1");

    assertThat(sides(report))
        .contains("Trieway", "Trieway, no JVM flags", "DPDK scalar", "DPDK", "IPAddress");
    assertThat(report.results())
        .hasSize(10)
        .allSatisfy(
            result -> assertThat(result.notes()).anyMatch(note -> note.contains("same answers")));
    assertThat(run("chart", folder.resolve("fib.json").toString()).out)
        .startsWith("<svg")
        .contains("update-ipv4 against DPDK");
  }

  @Test
  void forwardDrivesRoutersAndPeers() throws IOException {
    assumeMachineHas("cc", "dpdk-testpmd", "taskset");
    Report report =
        measure(
            "forward",
            "memif-testpmd,memif-imix,udp-relay,packet-veth,udp-allocation",
            "--seconds=0.15",
            "--loss=100");

    assertThat(sides(report))
        .contains(
            "testpmd macswap", "C relay", "testpmd af_packet", "Linux", "Trieway, with churn, 99%");
    assertThat(report.results()).allSatisfy(result -> assertThat(result.skipped()).isEmpty());
  }

  @Test
  void theKernelPathAgreesWithItsPeers() throws IOException {
    assumeMachineHas("cc", "clang", "ethtool", "iperf3", "pgrep");
    Report report =
        measure(
            "forward",
            "kernel-veth,kernel-spread,kernel-cpus,kernel-lookup,kernel-changes,kernel-restart,veth-tcp",
            "--seconds=0.05");
    assertThat(sides(report))
        .contains(
            "Trieway beside Linux, IPv6",
            "redirect only",
            "LPM_TRIE",
            "Two CPUs",
            "Kernel path on",
            "packet ports");
    assertThat(report.results()).allSatisfy(result -> assertThat(result.skipped()).isEmpty());
  }

  @Test
  void filtersAreMeasuredBesideNftables() throws IOException {
    assumeMachineHas("cc", "clang", "ethtool", "nft", "pgrep", "chrt");
    Report report =
        measure(
            "forward",
            "memif-filter,memif-limit,kernel-filter,kernel-drop,kernel-limit",
            "--seconds=0.05");
    assertThat(sides(report))
        .contains("Trieway, with them", "Linux with nftables", "nftables at netdev ingress");
    assertThat(report.results()).allSatisfy(result -> assertThat(result.skipped()).isEmpty());
  }

  @Test
  void controlLoadsTablesThreeWays() throws IOException {
    assumeMachineHas();
    Report report = measure("control", "load,kernel");

    assertThat(sides(report)).contains("Trieway from gzip text", "Trieway over FPM", "ip -batch");
    assertThat(report.results().getLast().notes())
        .anyMatch(note -> note.contains("equals the kernel's"));
  }

  @Test
  void whatCannotRunIsNamedAsSkipped() throws IOException {
    Files.writeString(routes, "192.0.2.0/24\n");
    Report report = measure("fib", "mrt-update-ipv4,batch-ipv6-routed");

    assertThat(report.results())
        .flatMap(Result::skipped)
        .containsExactly(
            "real updates: name an MRT file with --updates", "IPv6: the table has no such routes");
  }

  @ParameterizedTest
  @CsvSource({
    "fib --case batch, no case matches 'batch'",
    "fib --rounds 0, --rounds must be",
    "fib --seconds NaN, --seconds must be",
    "fib --thresholds 12, INFLATE/HALVE",
    "forward --loss 101, --loss must be",
    "control --routes absent.txt, absent.txt",
    "chart pom.xml, not a benchmark report"
  })
  void wrongUsageIsExplained(String arguments, String message) {
    Outcome outcome = run(arguments.split(" "));

    assertThat(outcome.status).isEqualTo(2);
    assertThat(outcome.err).contains(message);
  }

  private Report measure(String command, String cases, String... more) throws IOException {
    List<String> arguments =
        new ArrayList<>(
            List.of(
                command,
                "--json",
                "--rounds=1",
                "--case=" + cases,
                "--routes=" + routes,
                "--out=" + folder));
    arguments.addAll(List.of(more));
    Outcome outcome = run(arguments.toArray(String[]::new));

    assertThat(outcome.status).as(outcome.err + outcome.out).isZero();
    Report report = Json.read(outcome.out, Report.class);
    assertThat(Report.read(folder.resolve(command + ".json"))).isEqualTo(report);
    assertThat(folder.resolve(command + ".html"))
        .content()
        .contains(report.results().getFirst().id());
    assertThat(ProcessHandle.current().children().filter(ProcessHandle::isAlive)).isEmpty();
    return report;
  }

  private static List<String> sides(Report report) {
    return report.results().stream()
        .flatMap(result -> result.figures().stream())
        .flatMap(figure -> figure.series().stream())
        .map(Samples::name)
        .toList();
  }

  private static Outcome run(String... arguments) {
    StringWriter out = new StringWriter();
    StringWriter err = new StringWriter();
    int status =
        Cli.execute(
            BenchMain.commandLine().setOut(new PrintWriter(out)).setErr(new PrintWriter(err)),
            arguments);
    return new Outcome(status, out.toString(), err.toString());
  }

  private static void assumeMachineHas(String... programs) {
    Optional<String> obstacle = Lab.unavailable(programs);
    assumeTrue(obstacle.isEmpty(), () -> obstacle.orElseThrow());
  }
}
