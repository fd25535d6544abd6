package dev.trieway.control.host;

import dev.trieway.control.admin.Call;
import dev.trieway.control.admin.ClientCommand;
import dev.trieway.control.cli.Table;
import dev.trieway.fib.Address;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;

/** {@code trieway neighbor}. */
@Command(
    name = "neighbor",
    description = "Look at the neighbours.",
    subcommands = NeighborCommand.Show.class)
public final class NeighborCommand {
  static final Call<Call.Nothing, Row> SHOW =
      new Call<>("neighbor.show", Call.Nothing.class, Row.class);

  /** The state is "static" for a neighbour from the config, and else as {@code ip neigh} has it. */
  record Row(Address address, String port, @Nullable String mac, String state, boolean gateway) {}

  @Command(name = "show", description = "List the neighbours with their MAC address and state.")
  static final class Show extends ClientCommand {
    @Override
    protected void run() {
      List<Row> rows = new ArrayList<>();
      router().stream(SHOW, Call.NOTHING, rows::add);
      if (json()) {
        printJson(rows);
        return;
      }
      Table table = new Table("ADDRESS", "PORT", "MAC", "STATE", "GATEWAY");
      rows.forEach(
          row -> table.row(row.address, row.port, row.mac, row.state, row.gateway ? "yes" : null));
      table.print(out());
    }
  }
}
