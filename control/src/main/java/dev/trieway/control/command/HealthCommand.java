package dev.trieway.control.command;

import dev.trieway.control.admin.Call;
import dev.trieway.control.base.Failure;
import dev.trieway.control.host.ports.Leftover;
import dev.trieway.control.metrics.Health;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(name = "health", description = "Exit with 0 if the router forwards, and else with 1.")
public final class HealthCommand extends ClientCommand {
  private static final Duration WATCH_PERIOD = Duration.ofMillis(250);

  @Option(
      names = "--timeout",
      paramLabel = "SECONDS",
      converter = Seconds.class,
      description = "How long to wait for an answer. Default: 2.")
  private Duration timeout = Duration.ofSeconds(2);

  @Option(names = "--watch", description = "Keep asking, and print a line at each change.")
  private boolean watch;

  @Override
  protected void run() throws InterruptedException {
    Health health = ask();
    print(health);
    while (watch) {
      Thread.sleep(WATCH_PERIOD);
      Health latest = ask();
      if (latest.healthy() != health.healthy()
          || latest.needsSessions() != health.needsSessions()) {
        print(latest);
      }
      health = latest;
    }
    if (!health.healthy()) {
      throw Failure.alreadyReported(Failure.FAILED);
    }
  }

  private Health ask() throws InterruptedException {
    FutureTask<Health> answer = new FutureTask<>(() -> router().call(Health.CALL, Call.NOTHING));
    Thread.ofPlatform().daemon().start(answer);
    try {
      return answer.get(timeout.toMillis(), TimeUnit.MILLISECONDS);
    } catch (ExecutionException e) {
      return new Health(false, Failure.of(e).getMessage())
          .withLeftovers(watch ? List.of() : Leftover.describeAll());
    } catch (TimeoutException e) {
      answer.cancel(true);
      return new Health(false, "no answer in " + timeout.toMillis() + " ms");
    }
  }

  private void print(Health health) {
    printResult(health, health.line());
    out().flush();
  }
}
