package dev.trieway.control.command;

import dev.trieway.config.problem.Terminal;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.journal.Repair;
import java.io.IOException;
import java.nio.file.Path;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
    name = "state",
    description = "Look after the state_dir of a router that is stopped.",
    subcommands = StateCommand.RepairCommand.class)
public final class StateCommand {
  @Command(
      name = "repair",
      description = "Keep every sound record of a damaged journal, and say what is lost.")
  static final class RepairCommand extends Subcommand {
    @Parameters(paramLabel = "STATE_DIR", description = "The folder that state_dir names.")
    private Path folder = Path.of("");

    @Override
    protected void run() throws IOException {
      Repair.Result result = Repair.run(folder);
      if (json()) {
        printJson(result);
        return;
      }
      String records = Amounts.counted(result.records(), "record");
      if (result.backup() == null) {
        out().println("the journal is sound, with " + records + "; nothing was changed");
        return;
      }
      if (result.headerDamaged()) {
        out().println("the header was damaged, so the last change may not have been acknowledged");
      }
      for (Repair.Gap gap : result.lost()) {
        String after = gap.after() == null ? "" : ", after " + Terminal.quote(gap.after());
        String lost = Amounts.counted(gap.bytes(), "byte");
        out().println("lost " + lost + " at offset " + gap.offset() + after);
      }
      println("kept " + records + "; the damaged file is now " + result.backup());
      println(
          "start the router and check 'trieway route show': a lost delete brings its route back");
    }
  }
}
