package dev.trieway.control.command;

import static dev.trieway.control.base.Amounts.counted;

import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import dev.trieway.config.problem.Problem;
import dev.trieway.config.problem.Problems;
import dev.trieway.control.base.Failure;
import dev.trieway.control.host.netfilter.TransitForecast;
import dev.trieway.control.router.ConfigInput;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(name = "check", description = "Report every error in a config and its route files.")
public final class CheckCommand extends Subcommand {
  /**
   * What {@code check --json} prints. The counts are there only if it is ok, as are the sentences
   * on transit.
   */
  record Report(
      boolean ok,
      @Nullable Integer ports,
      @Nullable Long routes,
      List<Finding> problems,
      List<String> transit,
      List<SetSize> sets) {}

  record SetSize(String name, int members, int exceptions) {}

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
      long routes = input.check();
      int ports = input.config().ports().size();
      List<String> transit =
          Stream.concat(
                  TransitForecast.of(input.config()).stream(),
                  AccessNotes.of(input.config()).stream())
              .toList();
      List<SetSize> sets = new ArrayList<>();
      new TreeMap<>(input.config().policy().sets())
          .forEach((name, set) -> sets.add(new SetSize(name, set.members(), set.exceptions())));
      if (json()) {
        printJson(new Report(true, ports, routes, findings(problems.list()), transit, sets));
      } else {
        input.logWarnings();
        println(file + ": ok, " + counted(ports, "port") + " and " + counted(routes, "route"));
        for (SetSize set : sets) {
          String size =
              counted(set.members(), "member") + " and " + counted(set.exceptions(), "exception");
          out().println("  set " + set.name() + ": " + size);
        }
        transit.forEach(line -> println("  " + line));
      }
    } catch (BadInputException bad) {
      if (!json()) {
        throw bad;
      }
      printJson(new Report(false, null, null, findings(bad.problems()), List.of(), List.of()));
      throw Failure.alreadyReported(Failure.BAD_INPUT);
    }
  }

  private static List<Finding> findings(List<Problem> problems) {
    return problems.stream().map(Finding::of).toList();
  }
}
