package dev.trieway.control.command;

import dev.trieway.config.Config;
import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problem;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.problem.Terminal;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.Failure;
import dev.trieway.control.router.ConfigInput;
import dev.trieway.control.routing.RouteException;
import dev.trieway.control.routing.Routing;
import dev.trieway.control.routing.Source;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** {@code trieway check}. It builds the tables too, since only that shows whether they fit. */
@Command(name = "check", description = "Report every error in a config and its route files.")
public final class CheckCommand extends Subcommand {
  /** What {@code check --json} prints. The counts are there only if it is ok. */
  record Report(
      boolean ok, @Nullable Integer ports, @Nullable Long routes, List<Finding> problems) {}

  record Finding(
      String file, @Nullable Long line, @Nullable Long offset, boolean warning, String cause) {
    static Finding of(Problem problem) {
      Place place = problem.place();
      return new Finding(
          place.file(),
          place.unit() == Place.Unit.LINE ? Long.valueOf(place.position()) : null,
          place.unit() == Place.Unit.OFFSET ? Long.valueOf(place.position()) : null,
          problem.warning(),
          problem.cause());
    }
  }

  @Parameters(paramLabel = "CONFIG", description = "The TOML file.")
  private Path file = Path.of("");

  @Override
  protected void run() {
    Problems problems = new Problems();
    try {
      ConfigInput input = ConfigInput.forThisMachine(file, problems);
      long routes = load(input, problems);
      int ports = input.config().ports().size();
      if (json()) {
        printJson(new Report(true, ports, routes, findings(problems.list())));
      } else {
        input.logWarnings();
        out()
            .printf(
                "%s: ok, %s and %s%n",
                Terminal.escape(file.toString()),
                Amounts.counted(ports, "port"),
                Amounts.counted(routes, "route"));
      }
    } catch (BadInputException bad) {
      if (!json()) {
        throw bad;
      }
      printJson(new Report(false, null, null, findings(bad.problems())));
      throw Failure.alreadyReported(Failure.BAD_INPUT);
    }
  }

  private long load(ConfigInput input, Problems problems) {
    Config config = input.config();
    try (Routing routing = Routing.offline(config.fib().options())) {
      routing.apply(Source.CONFIG, edit -> input.feed(edit::append));
      return routing.counts(Source.CONFIG).routes();
    } catch (RouteException refused) {
      problems.error(Place.wholeFile(file.toString()), String.valueOf(refused.getMessage()));
      problems.throwIfErrors();
      throw refused;
    }
  }

  private static List<Finding> findings(List<Problem> problems) {
    return problems.stream().map(Finding::of).toList();
  }
}
