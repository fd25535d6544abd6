package dev.trieway.bench;

import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Case;
import dev.trieway.bench.run.Suite;
import java.util.List;
import picocli.CommandLine.Command;

/** {@code trieway bench control}. */
@Command(name = "control", description = "Time the loading of a table, and bans.")
final class ControlCommand extends Suite {
  ControlCommand() {
    super(5, 0.3);
  }

  @Override
  protected List<Case> cases(BenchSession session) {
    return Cases.control(session);
  }
}
