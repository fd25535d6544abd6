package dev.trieway.control.command;

import dev.trieway.control.base.Failure;
import dev.trieway.control.host.ports.Leftover;
import dev.trieway.forwarder.linux.Capability;
import dev.trieway.forwarder.linux.LinuxException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
    name = "linger",
    description = "Look after the programs that a router has left forwarding.",
    subcommands = LingerCommand.Stop.class)
public final class LingerCommand {
  @Command(
      name = "stop",
      description =
          "Remove them at once, with the router's routing rules. Interfaces on which a router runs are left alone.")
  static final class Stop extends Subcommand {
    /** What {@code --json} prints. */
    record Stopped(List<String> interfaces) {}

    @Parameters(paramLabel = "INTERFACE", description = "Only on these. Default: on all.")
    private List<String> devices = new ArrayList<>();

    @Override
    protected void run() throws IOException {
      List<String> inUse = new ArrayList<>();
      List<String> cleared;
      try {
        cleared = Leftover.removeAll(Set.copyOf(devices), inUse::add);
      } catch (LinuxException e) {
        throw e.needing(Capability.CAP_NET_ADMIN);
      }
      if (json()) {
        printJson(new Stopped(cleared));
      } else if (!cleared.isEmpty() || inUse.isEmpty()) {
        println(
            cleared.isEmpty()
                ? "no program lingers"
                : "removed the program from " + String.join(", ", cleared));
      }
      if (!inUse.isEmpty()) {
        throw Failure.failed("a router runs on " + String.join(", ", inUse) + "; stop it first");
      }
    }
  }
}
