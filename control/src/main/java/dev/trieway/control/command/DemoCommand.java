package dev.trieway.control.command;

import static dev.trieway.control.base.Amounts.counted;
import static dev.trieway.control.base.Amounts.grouped;

import dev.trieway.config.file.RouteFiles;
import dev.trieway.config.file.sink.ReadOptions;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import dev.trieway.control.tools.demo.Demo;
import dev.trieway.control.tools.demo.DemoReport;
import dev.trieway.control.tools.demo.DemoTable;
import dev.trieway.control.tools.demo.InternetTable;
import dev.trieway.control.tools.lab.LabDemo;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.warmup.WarmUp;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    name = "demo",
    description = {
      "Run a router and its traffic on loopback, and check every packet.",
      "It needs no root and no files."
    })
public final class DemoCommand extends Subcommand {
  private static final int PACKETS = 200_000;
  private static final long SEED = 1;

  @Option(
      names = "--routes",
      paramLabel = "FILE",
      description = "Use this route file, not a made-up table of the Internet's size and shape.")
  private @Nullable Path routes;

  @Option(
      names = "--peer",
      paramLabel = "PEER",
      description = "Take one peer of an MRT file, by its address or AS number.")
  private @Nullable String peer;

  @Option(
      names = "--lab",
      description = "Instead, route ping, traceroute and TCP between namespaces. Needs root.")
  private boolean lab;

  private long lapStartNs = System.nanoTime();

  @Override
  protected void run() throws IOException, InterruptedException {

    if (peer != null && routes == null) {
      throw Failure.badInput("--peer chooses among the routes of --routes FILE");
    }
    if (lab) {
      runLab();
      return;
    }
    say("A router forwards between UDP sockets on loopback, and every packet is checked.\n");
    WarmUp.begin();
    DemoTable table = routes == null ? makeTable() : readTable(routes);
    step(
        "Table",
        "%s: %s IPv4, %s IPv6"
            .formatted(
                counted(table.size(), "route"),
                grouped(table.size(Family.IPV4)),
                grouped(table.size(Family.IPV6))));
    try (Demo demo = new Demo(table::forEach)) {
      step(
          "Router",
          "forwarding, with the table in " + Amounts.bytes(demo.trieBytes()) + " of trie");
      DemoReport report = demo.run(table, PACKETS, SEED);
      step(
          "Traffic",
          counted(report.sent(), "packet")
              + " during "
              + counted(report.routeChanges(), "route change"));
      conclude(report);
    }
  }

  private void runLab() throws IOException, InterruptedException {
    DemoTable table = routes == null ? new DemoTable() : readTable(routes);
    LabDemo.Report report =
        LabDemo.run(sink -> table.forEach(route -> sink.accept(route.prefix())), this::say);
    if (json()) {
      printJson(report);
    }
    if (!report.passed()) {
      throw Failure.failed("not all traffic crossed the router");
    }
    say("\nOK: Trieway sent " + counted(report.sent(), "packet") + ". The namespaces are gone.");
  }

  private static DemoTable makeTable() {
    DemoTable table = new DemoTable();
    for (Prefix prefix : InternetTable.generate(InternetTable.FULL_SIZE, SEED)) {
      table.add(new Route(prefix, RouteAttributes.BARE));
    }
    return table;
  }

  private DemoTable readTable(Path file) {
    DemoTable table = new DemoTable();
    Problems problems = new Problems();
    ReadOptions options = ReadOptions.DEFAULTS.withOffline().withProgress().withPeer(peer);
    RouteFiles.read(file, options, problems, (route, _) -> table.add(route));
    problems.throwIfErrors();
    problems.lines().forEach(Log::info);
    if (table.leftOut() > 0) {
      Log.info(
          "left out %s that these packets cannot take: local, for a tos or another table, or second best"
              .formatted(counted(table.leftOut(), "route")));
    }
    if (table.size() == 0) {
      throw Failure.badInput(file + ": there is no route to send packets by");
    }
    return table;
  }

  private void conclude(DemoReport report) {
    if (json()) {
      printJson(report);
    }
    say("");
    report.summaryLines().forEach(this::say);
    say("");
    if (!report.passed()) {
      throw Failure.failed(report.failureMessage());
    }
    say("OK: every packet was forwarded or dropped just as an independent model says.");
    say("Next: 'trieway run CONFIG' routes your traffic; 'trieway bench' measures speed.");
  }

  private void step(String name, String text) {
    double seconds = (System.nanoTime() - lapStartNs) / 1e9;
    lapStartNs = System.nanoTime();
    say(String.format(Locale.ROOT, "  %-9s %-56s %5.1f s", name, text, seconds));
  }

  private void say(String line) {
    if (!json()) {
      out().println(line);
      out().flush();
    }
  }
}
