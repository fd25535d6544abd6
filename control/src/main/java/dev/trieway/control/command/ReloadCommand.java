package dev.trieway.control.command;

import dev.trieway.config.problem.Terminal;
import dev.trieway.control.admin.Call;
import dev.trieway.control.base.Log;
import dev.trieway.control.router.Reloaded;
import picocli.CommandLine.Command;

/** {@code trieway reload}. */
@Command(
    name = "reload",
    description = {
      "Apply the changes in the config and its route files.",
      "A bad config is refused whole, and the router goes on as it was."
    })
public final class ReloadCommand extends ClientCommand {
  @Override
  protected void run() {
    Reloaded reloaded = router().call(Reloaded.CALL, Call.NOTHING);
    if (json()) {
      printJson(reloaded);
    } else {
      reloaded.warnings().forEach(Log::info);
      out().println(Terminal.escape(reloaded.summary()));
    }
  }
}
