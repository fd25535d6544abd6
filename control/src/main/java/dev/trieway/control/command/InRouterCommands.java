package dev.trieway.control.command;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.trieway.control.admin.Exchange;
import dev.trieway.control.admin.Handlers;
import dev.trieway.control.base.Failure;
import java.io.IOException;
import java.io.OutputStream;
import java.io.OutputStreamWriter;
import java.io.PrintWriter;
import java.util.List;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.ParseResult;

/**
 * Runs a command inside the router, for a {@link Shortcut}. Help, wrong usage and whatever needs
 * the user's files or terminal is declined before anything is done, and the launcher then runs the
 * command in a JVM of its own.
 */
final class InRouterCommands {
  private static final List<Class<?>> COMMANDS =
      List.of(
          RouteCommand.class,
          NextHopCommand.class,
          TrieCommand.class,
          PortCommand.class,
          NeighborCommand.class,
          FilterCommand.class,
          SetCommand.class,
          FirewallCommand.class,
          FlowCommand.class,
          StatsCommand.class,
          ReloadCommand.class);

  private InRouterCommands() {}

  static void register(Handlers handlers) {
    handlers.stream(Shortcut.CALL, (words, client) -> run(words.split("\0", -1), client, handlers));
  }

  private static void run(String[] args, Exchange<byte[]> client, Handlers handlers)
      throws IOException {
    CommandLine root = new CommandLine(CommandSpec.create().name("trieway"));
    COMMANDS.stream()
        .filter(command -> command.getAnnotation(Command.class).name().equals(args[0]))
        .forEach(root::addSubcommand);
    Cli.configure(root)
        .setOut(writer(client, Shortcut.OUTPUT))
        .setErr(writer(client, Shortcut.ERRORS));
    ParseResult parsed = root.parseArgs(args);
    List<CommandLine> levels = parsed.asCommandLineList();
    if (levels.stream().anyMatch(c -> c.isUsageHelpRequested() || c.isVersionHelpRequested())
        || !(levels.getLast().getCommand() instanceof ClientCommand command)
        || !command.canRunInRouter()
        || !command.namesSocket(Shortcut.namedSocket(args))) {
      throw Failure.failed("the router does not run this command");
    }
    // Before anything changes, tell the client that it must not run the command again by itself.
    client.send(new byte[] {Shortcut.ACCEPTED});
    client.flush();
    command.runsIn(handlers.callerFor(client));
    int status = Cli.execute(parsed);
    client.send(new byte[] {Shortcut.STATUS, (byte) status});
  }

  private static PrintWriter writer(Exchange<byte[]> client, byte kind) {
    OutputStream replies =
        new OutputStream() {
          @Override
          public void write(int value) {
            write(new byte[] {(byte) value}, 0, 1);
          }

          @Override
          public void write(byte[] bytes, int offset, int length) {
            byte[] reply = new byte[1 + length];
            reply[0] = kind;
            System.arraycopy(bytes, offset, reply, 1, length);
            try {
              client.send(reply);
            } catch (IOException _) {
              throw new StandardOutput.ReaderGone();
            }
          }
        };
    return new PrintWriter(new OutputStreamWriter(replies, UTF_8));
  }
}
