package dev.trieway.control;

import dev.trieway.control.command.CaptureCommand;
import dev.trieway.control.command.CheckCommand;
import dev.trieway.control.command.Cli;
import dev.trieway.control.command.DemoCommand;
import dev.trieway.control.command.FilterCommand;
import dev.trieway.control.command.FirewallCommand;
import dev.trieway.control.command.FlowCommand;
import dev.trieway.control.command.HealthCommand;
import dev.trieway.control.command.InitCommand;
import dev.trieway.control.command.LingerCommand;
import dev.trieway.control.command.LookupCommand;
import dev.trieway.control.command.NeighborCommand;
import dev.trieway.control.command.NextHopCommand;
import dev.trieway.control.command.PortCommand;
import dev.trieway.control.command.ReloadCommand;
import dev.trieway.control.command.ReplayCommand;
import dev.trieway.control.command.RouteCommand;
import dev.trieway.control.command.RunCommand;
import dev.trieway.control.command.SetCommand;
import dev.trieway.control.command.StateCommand;
import dev.trieway.control.command.StatsCommand;
import dev.trieway.control.command.TopCommand;
import dev.trieway.control.command.TraceCommand;
import dev.trieway.control.command.TrieCommand;
import java.util.List;
import picocli.CommandLine;
import picocli.CommandLine.Command;

/** The {@code trieway} command. */
@Command(
    name = "trieway",
    synopsisSubcommandLabel = "COMMAND",
    description = "A software router for Linux. Start with 'trieway demo'.",
    footer = {
      "",
      "'trieway COMMAND --help' explains a command; 'trieway bench' runs benchmarks.",
      "Exit status: 0 done, 1 failed, 2 wrong usage or bad input."
    })
public final class Main {
  /** In the order of the help text. */
  private static final List<Class<?>> COMMANDS =
      List.of(
          DemoCommand.class,
          RunCommand.class,
          // Without a running router
          InitCommand.class,
          CheckCommand.class,
          ReplayCommand.class,
          LookupCommand.class,
          StateCommand.class,
          LingerCommand.class,
          // With a running router
          StatsCommand.class,
          HealthCommand.class,
          ReloadCommand.class,
          TraceCommand.class,
          CaptureCommand.class,
          TopCommand.class,
          FilterCommand.class,
          SetCommand.class,
          FirewallCommand.class,
          FlowCommand.class,
          RouteCommand.class,
          NextHopCommand.class,
          TrieCommand.class,
          PortCommand.class,
          NeighborCommand.class,
          CommandLine.HelpCommand.class);

  private Main() {}

  /** Runs one command, and exits with its status. */
  public static void main(String[] args) {
    System.exit(Cli.execute(commandLine(args), args));
  }

  /**
   * {@return the commands that these arguments can reach} Reading a command's options takes time,
   * so the others are left out. Without arguments, all are there.
   */
  public static CommandLine commandLine(String... args) {
    List<Class<?>> named =
        COMMANDS.stream().filter(command -> args.length > 0 && isNamed(command, args[0])).toList();
    CommandLine root = new CommandLine(new Main());
    (named.isEmpty() ? COMMANDS : named).forEach(root::addSubcommand);
    return Cli.configure(root);
  }

  private static boolean isNamed(Class<?> command, String name) {
    Command annotation = command.getAnnotation(Command.class);
    return !annotation.helpCommand() && annotation.name().equals(name);
  }
}
