package dev.trieway.control.command;

import dev.trieway.control.router.ReloadResult;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    name = "reload",
    description = {
      "Apply the changes in the config and its route files.",
      "A bad config is refused whole, and the router goes on as it was."
    })
public final class ReloadCommand extends QuickCommand {
  @Option(names = "--dry-run", description = "Print the difference, and change nothing.")
  private boolean dryRun;

  @Option(names = "--force", description = "Take files that have become empty or much shorter.")
  private boolean force;

  /** What {@code reload --dry-run --json} prints. */
  record Difference(ReloadResult outcome, List<String> removed, List<String> added) {}

  @Override
  protected void run() {
    if (dryRun) {
      preview();
      return;
    }
    ReloadResult reloaded = router().call(ReloadResult.CALL, new ReloadResult.Request(force));
    if (json()) {
      printJson(reloaded);
    } else {
      reloaded.warnings().forEach(this::tell);
      println("reloaded: " + reloaded.summary());
    }
  }

  private void preview() {
    List<String> removed = new ArrayList<>();
    List<String> added = new ArrayList<>();
    router().stream(
        ReloadResult.DRY_RUN,
        new ReloadResult.Request(force),
        reply -> {
          ReloadResult outcome = reply.outcome();
          if (outcome == null) {
            note("- ", reply.removed(), removed);
            note("+ ", reply.added(), added);
          } else if (json()) {
            printJson(new Difference(outcome, removed, added));
          } else {
            outcome.warnings().forEach(this::tell);
            println("dry run: " + outcome.summary());
          }
        });
  }

  private void note(String sign, @Nullable String route, List<String> routes) {
    if (route != null && json()) {
      routes.add(route);
    } else if (route != null) {
      println(sign + route);
    }
  }
}
