package dev.trieway.control.command;

import dev.trieway.control.admin.Call;
import dev.trieway.control.admin.handler.HostHandlers;
import java.util.List;
import picocli.CommandLine.Command;

@Command(
    name = "neighbor",
    description = "Look at the neighbours.",
    subcommands = NeighborCommand.Show.class)
public final class NeighborCommand {
  @Command(name = "show", description = "List the neighbours with their MAC address and state.")
  static final class Show extends QuickCommand {
    @Override
    protected void run() {
      List<HostHandlers.NeighborRow> rows = router().list(HostHandlers.NEIGHBORS, Call.NOTHING);
      if (json()) {
        printJson(rows);
        return;
      }
      TextTable table = new TextTable("ADDRESS", "PORT", "MAC", "STATE", "GATEWAY");
      rows.forEach(row ->
          table.row(
              row.address(), row.port(), row.mac(), row.state(), row.gateway() ? "yes" : null));
      table.print(out());
    }
  }
}
