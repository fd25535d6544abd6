package dev.trieway.control.command;

import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.TableIds;
import dev.trieway.control.admin.Call;
import dev.trieway.control.admin.handler.RouteCalls;
import dev.trieway.control.admin.handler.RouteCalls.NextHopView;
import dev.trieway.control.base.Failure;
import java.util.List;
import java.util.stream.Collectors;
import picocli.CommandLine.Command;

/** {@code trieway nexthop}. Alone, it is {@code nexthop show}. */
@Command(
    name = "nexthop",
    description = "List the next hops of a running router, or set one down or up.",
    customSynopsis = {
      "trieway nexthop [OPTIONS] [show]",
      "       trieway nexthop [OPTIONS] down|up [[via] GATEWAY] [dev PORT]"
    },
    footer = "%n'down' moves all routes of a gateway, a port or both to their backups, until 'up'.")
public final class NextHopCommand extends WordsCommand {
  @Override
  protected void run() {
    List<String> words = words().isEmpty() ? List.of("show") : words();
    List<String> rest = words.subList(1, words.size());
    switch (words.getFirst()) {
      case "show", "list" -> show(rest);
      case "down" -> set(rest, false);
      case "up" -> set(rest, true);
      default ->
          throw Failure.badInput(
              "'nexthop' takes show, down or up, not " + Terminal.quote(words.getFirst()));
    }
  }

  private void show(List<String> words) {
    if (!words.isEmpty()) {
      throw Failure.badInput("'nexthop show' takes no more words");
    }
    List<NextHopView> views = router().list(RouteCalls.NEXT_HOPS, Call.NOTHING);
    if (json()) {
      printJson(views);
      return;
    }
    TextTable table = new TextTable("NEXT HOP", "TABLE", "ROUTES", "STATE", "DETAIL");
    for (NextHopView view : views) {
      String paths =
          view.paths().stream()
              .map(path -> path.withWeight(1).toString())
              .collect(Collectors.joining(", "));
      table.row(
          NextHop.of(view.gateway(), view.dev()),
          TableIds.name((int) view.table()),
          view.routes(),
          view.state(),
          view.reason() != null
              ? view.reason()
              : view.mac() == null ? paths : paths + " lladdr " + view.mac());
    }
    table.print(out());
  }

  private void set(List<String> words, boolean up) {
    RouteCalls.NextHopSet done =
        router().call(RouteCalls.SET_NEXT_HOP, new RouteCalls.NextHopState(words, up));
    done.warnings().forEach(this::warn);
    if (json()) {
      printJson(done);
    }
  }
}
