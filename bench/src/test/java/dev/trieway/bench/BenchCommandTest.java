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
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.api.parallel.Execution;
import org.junit.jupiter.api.parallel.ExecutionMode;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Runs every case once, briefly, on a small table and with its real peers. A case checks its own
 * answers, and a wrong one shows in the exit status. No speed is judged, so the tests run at the
 * same time: much of each is waiting.
 */
@Tag("slow")
@Execution(ExecutionMode.CONCURRENT)
class BenchCommandTest {
  private record Outcome(int status, String out, String err) {}

  private static final String JAVA_LOOP = "memif-*,packet-*,xdp-*";
  private static final String KERNEL_PATH = "kernel-*,firewall-*,veth-tcp";
  private static final String FAILOVER = "failover-*";

  @TempDir private Path folder;
  private Path routes;

  @AfterAll
  static void noProcessIsLeft() {
    assertThat(ProcessHandle.current().children().filter(ProcessHandle::isAlive)).isEmpty();
  }

  @BeforeEach
  void writeTable() throws IOException {
    routes = folder.resolve("routes.txt");
    Files.write(routes, InternetTable.generate(2000, 7).stream().map(Prefix::toString).toList());
  }

  @Test
  void fibAgreesWithItsPeers() throws IOException {
    assumeMachineHas("cc", "pkg-config", "dpdk-testpmd", "grepcidr");
    List<String> changes = new ArrayList<>();
    for (String prefix : Files.readAllLines(routes)) {
      changes.add("del " + prefix);
      changes.add("add " + prefix + " via " + (prefix.contains(":") ? "2001:2::a" : "198.18.0.10"));
    }
    Path updates = Files.write(folder.resolve("updates.txt"), changes);
    Report report =
        measure("fib", "*", "--seconds=0.01", "--key-megabytes=1", "--updates=" + updates);

    assertThat(sides(report))
        .contains("Trieway", "Trieway, no JVM flags", "DPDK scalar", "DPDK", "IPAddress");
    assertThat(report.results())
        .allSatisfy(
            result -> assertThat(result.notes()).anyMatch(note -> note.contains("same answers")));
    assertThat(run("chart", folder.resolve("fib.json").toString()).out)
        .startsWith("<svg")
        .contains("calls-ipv4 lookup of a String against Sorted array")
        .doesNotContain("target");
  }

  @Test
  void theJavaLoopForwardsRightly() throws IOException {
    assumeMachineHas("dpdk-testpmd", "ethtool", "taskset");
    Report report = measureForwarding(JAVA_LOOP);

    assertThat(sides(report))
        .contains(
            "testpmd macswap",
            "Trieway, with them",
            "testpmd af_packet",
            "testpmd af_xdp",
            "Linux");
  }

  @Test
  void theKernelPathAgreesWithItsPeers() throws IOException {
    assumeMachineHas("cc", "clang", "ethtool", "iperf3", "pgrep", "nft", "conntrack", "chrt");
    Report report = measureForwarding(KERNEL_PATH);

    assertThat(sides(report))
        .contains(
            "Trieway beside Linux, IPv6",
            "redirect only",
            "Linux, new connections",
            "Linux with nftables",
            "nftables at netdev ingress",
            "Route files",
            "packet ports");
  }

  @Test
  void trafficFailsOver() throws IOException {
    assumeMachineHas("taskset");

    assertThat(measureForwarding(FAILOVER).results())
        .allSatisfy(result -> assertThat(result.scores()).isNotEmpty());
  }

  @Test
  void theseTestsCoverEveryForwardingCase() {
    String covered =
        String.join(",", JAVA_LOOP, KERNEL_PATH, FAILOVER).replace(",", "|").replace("*", ".*");

    assertThat(run("forward", "--list").out.lines())
        .isNotEmpty()
        .allMatch(line -> line.matches("(" + covered + ") .*"));
  }

  @Test
  void controlLoadsTablesAndBans() throws IOException {
    assumeMachineHas();
    Report report = measure("control", "*");

    assertThat(sides(report)).contains("Trieway from gzip text", "Trieway over FPM", "ip -batch");
    assertThat(report.results().getLast().scores()).hasSize(3);
  }

  @Test
  void whatCannotRunIsNamedAsSkipped() throws IOException {
    Files.writeString(routes, "192.0.2.0/24\n");
    Report report = measure("fib", "mrt-update-ipv4,batch-ipv6-routed");

    assertThat(report.results())
        .flatMap(Result::skipped)
        .containsExactly(
            "IPv6: the table has no such routes", "real updates: name an MRT file with --updates");
  }

  @ParameterizedTest
  @CsvSource({
    "fib --case batch, no case matches 'batch'",
    "fib --rounds 0, --rounds must be",
    "fib --seconds NaN, --seconds must be",
    "fib --release absent.jar, there is no file",
    "control --routes absent.txt, absent.txt",
    "chart pom.xml, not a benchmark report"
  })
  void wrongUsageIsExplained(String arguments, String message) {
    Outcome outcome = run(arguments.split(" "));

    assertThat(outcome.status).isEqualTo(2);
    assertThat(outcome.err).contains(message);
  }

  private Report measureForwarding(String cases) throws IOException {
    Report report = measure("forward", cases, "--seconds=0.05");
    assertThat(report.results()).flatMap(Result::skipped).isEmpty();
    return report;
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
