package dev.trieway.control.host;

import com.google.gson.annotations.SerializedName;
import dev.trieway.control.admin.Call;
import dev.trieway.control.admin.ClientCommand;
import dev.trieway.control.cli.Table;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;

/** {@code trieway port}. */
@Command(name = "port", description = "Look at the ports.", subcommands = PortCommand.Show.class)
public final class PortCommand {
  static final Call<Call.Nothing, Row> SHOW =
      new Call<>("port.show", Call.Nothing.class, Row.class);

  /** The state is "up", "down", or "absent" while the port's interface does not exist. */
  record Row(
      String name,
      String type,
      @SerializedName("interface") @Nullable String device,
      String state,
      @Nullable String mac,
      int mtu,
      String table,
      List<String> addresses) {}

  @Command(name = "show", description = "List the ports with their state, MTU and addresses.")
  static final class Show extends ClientCommand {
    @Override
    protected void run() {
      List<Row> rows = new ArrayList<>();
      router().stream(SHOW, Call.NOTHING, rows::add);
      if (json()) {
        printJson(rows);
        return;
      }
      Table table =
          new Table("PORT", "TYPE", "INTERFACE", "STATE", "MAC", "MTU", "TABLE", "ADDRESSES");
      for (Row row : rows) {
        table.row(
            row.name,
            row.type,
            row.device,
            row.state,
            row.mac,
            Integer.toString(row.mtu),
            row.table,
            row.addresses.isEmpty() ? null : String.join(" ", row.addresses));
      }
      table.print(out());
    }
  }
}
