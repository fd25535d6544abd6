package dev.trieway.control.command;

import dev.trieway.config.RouteChecks;
import dev.trieway.config.file.RouteFiles;
import dev.trieway.config.file.sink.ReadOptions;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteChange;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.RouteSpec;
import dev.trieway.config.route.Tokenizer;
import dev.trieway.control.admin.handler.ChangeStream;
import dev.trieway.control.admin.handler.RouteCalls;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import dev.trieway.control.routing.ChangeList;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/**
 * A command that sends a file of changes. It reads all of it first, so a bad one changes nothing.
 */
abstract class RouteFileCommand extends ClientCommand {
  @Parameters(paramLabel = "FILE", description = "The changes; - is standard input.")
  private Path file = Path.of("-");

  final Problems problems = new Problems();

  private record Summary(long changes, long added, long removed) {}

  final void read(ReadOptions options, Consumer<RouteChange> changes) {

    RouteFiles.readChanges(file, options.withProgress(), problems, changes);
    problems.throwIfErrors();
    problems.lines().forEach(Log::info);
  }

  final void report(int changes, long added, long removed) {
    String routes =
        "added " + Amounts.counted(added, "route") + ", removed " + Amounts.grouped(removed);
    printResult(
        new Summary(changes, added, removed), Amounts.counted(changes, "change") + ": " + routes);
  }

  @Command(
      name = "batch",
      description = "Apply a file of changes in one go, all or none.",
      footer = "%nA line is [route] add|replace|del ROUTE. A route alone is a replace.")
  static final class Batch extends RouteFileCommand {
    @Override
    protected void run() {
      try (ChangeList changes = new ChangeList()) {
        read(ReadOptions.DEFAULTS, changes::add);
        RouteCalls.Changed changed = ChangeStream.send(router(), changes, false);
        changed.warnings().forEach(Log::warn);
        report(changes.size(), changed.added(), changed.removed());
      }
    }
  }

  @Command(name = "replay", description = "Play the BGP updates of an MRT file into the router.")
  static final class Replay extends RouteFileCommand {
    private static final int CHANGES_PER_CALL = 2048;

    @Option(
        names = "--peer",
        paramLabel = "PEER",
        description = "Only this peer's updates, by address or AS number.")
    private @Nullable String peer;

    @Option(
        names = "--speed",
        paramLabel = "FACTOR",
        description = "1 keeps the file's pace, 10 is ten times as fast. Default: no waiting.")
    private double speed = Double.POSITIVE_INFINITY;

    @Option(
        names = "--nexthop",
        paramLabel = "HOP",
        description = "Use this next hop, such as 'dev west', in place of the file's.")
    private @Nullable String nextHop;

    @Override
    protected void run() throws InterruptedException {
      if (speed <= 0 || Double.isNaN(speed)) {
        throw Failure.badInput("--speed must be above 0");
      }
      NextHop hop = nextHop == null ? null : RouteGrammar.parseNextHop(Tokenizer.split(nextHop));
      try (ChangeList changes = new ChangeList()) {
        read(
            ReadOptions.DEFAULTS.withPeer(peer).withOntoTable(),
            change -> keep(redirected(change, hop), changes));
        play(changes);
      }
    }

    private static RouteChange redirected(RouteChange change, @Nullable NextHop hop) {
      if (hop == null || change.verb() == RouteChange.Verb.DELETE) {
        return change;
      }
      Address gateway = hop.gateway();
      if (gateway != null
          && gateway.family() == Family.IPV4
          && change.route().prefix().family() == Family.IPV6) {
        throw Failure.badInput(
            "the file has IPv6 routes, so --nexthop needs an IPv6 gateway or a port alone");
      }
      Route route = new Route(change.route().prefix(), RouteAttributes.to(hop));
      return new RouteChange(
          change.verb(), new RouteSpec(route, Set.of()), change.timeUs(), change.place());
    }

    /** Skips a change with an invalid gateway, which would otherwise end the replay halfway. */
    private void keep(RouteChange change, ChangeList changes) {
      try {
        if (nextHop == null && change.timeUs() != 0 && change.verb() != RouteChange.Verb.DELETE) {
          new RouteChecks(Set.of()).check(change.route());
        }
        changes.add(change);
      } catch (IllegalArgumentException odd) {
        problems.warn(change.place(), "skipped: " + odd.getMessage());
      }
    }

    private void play(List<RouteChange> changes) throws InterruptedException {
      long startNs = System.nanoTime();
      long added = 0;
      long removed = 0;
      boolean warned = false;
      for (int start = 0; start < changes.size(); ) {
        TimeUnit.NANOSECONDS.sleep(dueNs(changes, start) - (System.nanoTime() - startNs));
        int limit = Math.min(changes.size(), start + CHANGES_PER_CALL);
        int end = start + 1;
        while (end < limit && dueNs(changes, end) <= System.nanoTime() - startNs) {
          end++;
        }
        RouteCalls.Changed changed = ChangeStream.send(router(), changes.subList(start, end), true);
        if (!warned && !changed.warnings().isEmpty()) {
          Log.warn(changed.warnings().getFirst() + "; --nexthop replaces the file's next hops");
          warned = true;
        }
        added += changed.added();
        removed += changed.removed();
        start = end;
      }
      report(changes.size(), added, removed);
    }

    private long dueNs(List<RouteChange> changes, int index) {
      return (long) ((changes.get(index).timeUs() - changes.getFirst().timeUs()) * 1e3 / speed);
    }
  }
}
