package dev.trieway.control.command;

import dev.trieway.config.problem.Terminal;
import dev.trieway.control.admin.Call;
import dev.trieway.control.admin.handler.HostHandlers;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Command;

/** {@code trieway port}. */
@Command(name = "port", description = "Look at the ports.", subcommands = PortCommand.Show.class)
public final class PortCommand {
  @Command(name = "show", description = "List the ports with their state, MTU and addresses.")
  static final class Show extends QuickCommand {
    @Override
    protected void run() {
      List<HostHandlers.PortRow> rows = new ArrayList<>();
      router().stream(HostHandlers.PORTS, Call.NOTHING, rows::add);
      if (json()) {
        printJson(rows);
        return;
      }
      Table table =
          new Table(
              "PORT", "TYPE", "INTERFACE", "STATE", "MAC", "MTU", "TABLE", "XDP", "ADDRESSES");
      for (HostHandlers.PortRow row : rows) {
        table.row(
            row.name(),
            row.type(),
            row.device(),
            row.state(),
            row.mac(),
            Integer.toString(row.mtu()),
            row.table(),
            row.xdpMode(),
            row.addresses().isEmpty() ? null : String.join(" ", row.addresses()));
      }
      table.print(out());
      for (HostHandlers.PortRow row : rows) {
        row.notInKernel().stream()
            .flatMap(reason -> (row.name() + ": " + reason.replace("\n", "\n  ")).lines())
            .forEach(line -> out().println(Terminal.escape(line)));
      }
    }
  }
}
