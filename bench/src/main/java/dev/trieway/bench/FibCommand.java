package dev.trieway.bench;

import dev.trieway.bench.run.BenchSession;
import dev.trieway.bench.run.Case;
import dev.trieway.bench.run.Suite;
import dev.trieway.control.base.Failure;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code trieway bench fib}. */
@Command(name = "fib", description = "Time the lookup table against DPDK and IPAddress.")
final class FibCommand extends Suite {
  @Option(
      names = "--updates",
      paramLabel = "FILE",
      description = "MRT updates, as real churn for the mrt-* cases.")
  private @Nullable Path updates;

  @Option(
      names = "--release",
      paramLabel = "JAR",
      description = "The jar of an earlier library, to race against as well.")
  private @Nullable Path release;

  @Option(
      names = "--key-megabytes",
      paramLabel = "N",
      description = "Size of a key set; keep it above the caches'. Default: ${DEFAULT-VALUE}.")
  private int keyMegabytes = 64;

  FibCommand() {
    super(7, 0.2);
  }

  @Override
  protected List<Case> cases(BenchSession session) {
    if (keyMegabytes < 1 || keyMegabytes > 1024) {
      throw Failure.badInput("--key-megabytes must be from 1 to 1024");
    }
    if (release != null && !Files.isRegularFile(release)) {
      throw Failure.badInput("--release: there is no file " + release);
    }
    return Cases.fib(session, keyMegabytes, release, updates);
  }
}
