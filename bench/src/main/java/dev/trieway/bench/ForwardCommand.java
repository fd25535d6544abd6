package dev.trieway.bench;

import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Case;
import dev.trieway.bench.run.Suite;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code trieway bench forward}. */
@Command(name = "forward", description = "Drive a real router with traffic, and check each packet.")
final class ForwardCommand extends Suite {
  @Option(
      names = "--against",
      paramLabel = "TRIEWAY",
      description = "Another release's trieway command, to race in memif-routed and kernel-veth.")
  private @Nullable Path otherRelease;

  ForwardCommand() {
    super(5, 0.4);
  }

  @Override
  protected List<Case> cases(BenchSession session) {
    return Cases.forward(session, otherRelease);
  }
}
