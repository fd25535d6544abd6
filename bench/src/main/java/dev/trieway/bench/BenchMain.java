package dev.trieway.bench;

import dev.trieway.control.command.Cli;
import picocli.CommandLine;
import picocli.CommandLine.Command;

/** The {@code trieway bench} command. */
@Command(
    name = "trieway bench",
    synopsisSubcommandLabel = "COMMAND",
    description = "Measure Trieway against its peers on this machine.",
    footer = {"", "Exit status: 0 measured, met or not; 1 failed or wrong answers; 2 wrong usage."},
    subcommands = {
      FibCommand.class,
      ForwardCommand.class,
      ControlCommand.class,
      ChartCommand.class
    })
public final class BenchMain {
  private BenchMain() {}

  public static void main(String[] args) {
    System.exit(Cli.execute(commandLine(), args));
  }

  static CommandLine commandLine() {
    return Cli.configure(new CommandLine(new BenchMain()));
  }
}
