package dev.trieway.control.command;

import dev.trieway.control.admin.Call;
import dev.trieway.control.admin.handler.HostHandlers;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
    name = "port",
    description = "Look at the ports.",
    subcommands = {PortCommand.Show.class, PortCommand.Program.class})
public final class PortCommand {
  @Command(
      name = "program",
      description =
          "List a port's XDP programs, with each instruction under the step that wrote it.")
  static final class Program extends ClientCommand {
    @Parameters(paramLabel = "PORT", description = "The port's name.")
    private String port = "";

    @Override
    protected void run() {
      List<HostHandlers.ProgramRow> programs = router().list(HostHandlers.PROGRAMS, port);
      if (json()) {
        printJson(programs);
        return;
      }
      for (HostHandlers.ProgramRow program : programs) {
        String verified =
            program.verified() == null
                ? ""
                : "; the verifier walked %,d of 1,000,000".formatted(program.verified());
        out()
            .printf(
                "== %s: %,d instructions, %d of 512 bytes of stack%s%n",
                program.role(), program.instructions(), program.stackBytes(), verified);
        program.listing().forEach(out()::println);
      }
    }
  }

  @Command(name = "show", description = "List the ports with their state, MTU and addresses.")
  static final class Show extends QuickCommand {
    @Override
    protected void run() {
      List<HostHandlers.PortRow> rows = router().list(HostHandlers.PORTS, Call.NOTHING);
      if (json()) {
        printJson(rows);
        return;
      }
      TextTable table =
          new TextTable(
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
            .forEach(this::println);
      }
    }
  }
}
