package dev.trieway.control.command;

import dev.trieway.control.admin.Call;
import dev.trieway.control.admin.handler.FirewallHandlers;
import java.util.List;
import picocli.CommandLine.Command;

@Command(
    name = "flow",
    description = "Look at the flows that Trieway forwards beside Linux.",
    subcommands = FlowCommand.Show.class)
public final class FlowCommand {
  @Command(name = "show", description = "List the connections, with their NAT and their ports out.")
  static final class Show extends QuickCommand {
    @Override
    protected void run() {
      List<FirewallHandlers.FlowRow> rows = router().list(FirewallHandlers.FLOWS, Call.NOTHING);
      if (json()) {
        printJson(rows);
        return;
      }
      TextTable table = new TextTable("PROTOCOL", "FROM", "TO", "TRANSLATED", "OUT", "BACK");
      rows.forEach(row ->
          table.row(row.protocol(), row.from(), row.to(), row.translated(), row.out(), row.back()));
      table.print(out());
    }
  }
}
