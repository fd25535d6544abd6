package dev.trieway.bench.control;

import dev.trieway.bench.run.Case;
import dev.trieway.bench.run.Session;
import dev.trieway.bench.run.Suite;
import dev.trieway.fib.Family;
import java.util.List;
import picocli.CommandLine.Command;

/** {@code trieway bench control}: its cases. */
@Command(name = "control", description = "Time failover, start-up and the route sources.")
public final class ControlCommand extends Suite {
  public ControlCommand() {
    super(5, 0.3);
  }

  @Override
  protected List<Case> cases(Session session) {
    TableCases tables = new TableCases(session);
    return List.of(
        new Case(
            "failover",
            "Failover to the backup, with a million routes against a thousand",
            (scope, result) -> FailoverCase.run(session.pace(), 1000, 1_000_000, scope, result)),
        new Case(
            "load",
            "The full table from a file and over FPM, against ip -batch",
            tables::againstLinux),
        new Case(
            "ready", "From start to ready with the full table, with no peer", false, tables::ready),
        new Case("fpm", "The full table over FPM, with no peer", false, tables::fpm),
        new Case(
            "kernel",
            "Following the kernel while ip -batch loads the table",
            new KernelCase(session)::run),
        new Case(
            "hosts-ipv4",
            "A start with ten million /32s, against one million",
            false,
            (scope, result) ->
                GrowthCase.run(session.pace(), Family.IPV4, 1_000_000, scope, result)),
        new Case(
            "hosts-ipv6",
            "A start with ten million /128s, against one million",
            false,
            (scope, result) ->
                GrowthCase.run(session.pace(), Family.IPV6, 1_000_000, scope, result)),
        new Case("idle", "A router with the full table and no traffic", tables::idle),
        new Case(
            "bans",
            "Bans by command, beside a set of a million",
            false,
            new SetCases(session)::bans),
        new Case(
            "set-load", "A start with a set of five million", false, new SetCases(session)::load));
  }
}
