package dev.trieway.control.command;

import dev.trieway.control.admin.Call;
import dev.trieway.control.metrics.Stats;
import java.time.Duration;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/**
 * {@code trieway stats}. Rates come from two readings, so a router that nobody asks does no work.
 */
@Command(name = "stats", description = "Show rates and counters by port, drop reason and next hop.")
public final class StatsCommand extends ClientCommand {
  private static final Duration FIRST_WINDOW = Duration.ofMillis(100);
  private static final Duration WATCH_PERIOD = Duration.ofSeconds(1);
  private static final String CLEAR_SCREEN = "\033[H\033[2J";

  @Option(names = "--watch", description = "Show them again every second.")
  private boolean watch;

  @Override
  protected void run() throws InterruptedException {
    Stats latest = show(router().call(Stats.CALL, Call.NOTHING), FIRST_WINDOW);
    while (watch) {
      latest = show(latest, WATCH_PERIOD);
    }
  }

  @Override
  boolean canRunInRouter() {
    return !watch;
  }

  private Stats show(Stats earlier, Duration window) throws InterruptedException {
    Thread.sleep(window);
    Stats stats = router().call(Stats.CALL, Call.NOTHING).withRatesSince(earlier);
    if (json()) {
      printJson(stats);
    } else {
      if (watch) {
        out().print(StandardOutput.isTerminal() ? CLEAR_SCREEN : "\n");
      }
      StatsText.print(stats, out());
    }
    out().flush();
    return stats;
  }
}
